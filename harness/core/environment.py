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


def available_cores() -> int:
    """The cores that this process may use, which under Slurm is fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allotted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(cores or 1, int(allotted)) if allotted.isdigit() else cores or 1
