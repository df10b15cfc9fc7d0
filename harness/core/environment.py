"""Where things are kept, and what the machine allows."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled(folder: str) -> Path:
    """`conf`, `stan` or `julia`: beside the package in a checkout, inside it in a wheel."""
    checkout = _PACKAGE.parent
    is_checkout = (checkout / "pyproject.toml").exists() and (checkout / folder).is_dir()
    return checkout / folder if is_checkout else _PACKAGE / "bundled" / folder


def store_home() -> Path:
    """The folder of MLflow's database, its artifacts and the fit cache."""
    return Path(os.environ.get("WLBENCH_HOME") or "wlbench-runs").expanduser().resolve()


def user_cache() -> Path:
    """The folder of toolchains, compiled models and downloads."""
    return platformdirs.user_cache_path("wlbench")


def is_offline() -> bool:
    return os.environ.get("WLBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no")


def allowed_cores() -> list[int]:
    """The numbers of the cores on which the system lets this process run."""
    if hasattr(os, "sched_getaffinity"):
        return list(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def available_cores() -> int:
    """The cores that this process may use, which under Slurm is fewer than the machine has."""
    cores = len(allowed_cores())
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cores, int(allotted)) if allotted.isdigit() else cores
