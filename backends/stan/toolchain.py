"""Finds a CmdStan, and the tools that it needs, without importing cmdstanpy."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from backends.commands import Progress, run
from harness.core.environment import available_cores, user_cache
from harness.core.errors import BackendError

OLDEST = (2, 27)
MAKE = os.environ.get("MAKE") or "make"


@dataclass(frozen=True)
class CmdStan:
    path: Path
    version: tuple[int, ...]

    @classmethod
    def at(cls, path: Path) -> "CmdStan | None":
        try:
            makefile = (path / "makefile").read_text(encoding="utf-8", errors="replace")
        except OSError:
            return None
        match = re.search(r"^CMDSTAN_VERSION := (\d+)\.(\d+)\.(\d+)", makefile, re.MULTILINE)
        return cls(path.resolve(), tuple(map(int, match.groups()))) if match else None

    @property
    def release(self) -> str:
        return ".".join(map(str, self.version))


def find() -> CmdStan | None:
    """The one that CMDSTAN names, else the newest in ~/.cmdstan, else conda's, else our own."""
    if named := os.environ.get("CMDSTAN"):
        return _named(Path(named).expanduser())
    prefixes = filter(None, (os.environ.get("CONDA_PREFIX"), sys.prefix))
    for paths in (
        (Path.home() / ".cmdstan").glob("cmdstan-*"),
        [Path(prefix, "bin", "cmdstan") for prefix in prefixes],
        [release_home(), wheel_home()],
    ):
        found = [each for each in map(CmdStan.at, paths) if each and _is_usable(each)]
        if found:
            return max(found, key=lambda cmdstan: cmdstan.version)
    return None


def _named(path: Path) -> CmdStan:
    cmdstan = CmdStan.at(path)
    if cmdstan is None:
        raise BackendError(f"CMDSTAN names {path}, which is not a CmdStan: correct or unset it")
    if cmdstan.version < OLDEST:
        raise BackendError(
            f"CMDSTAN names CmdStan {cmdstan.release}, and 2.27 or later is needed: "
            "unset it, and run `wlbench setup`"
        )
    return cmdstan


def _is_usable(cmdstan: CmdStan) -> bool:
    """New enough, and more than a download that was never built."""
    return (cmdstan.path / "bin" / "stanc").is_file() and cmdstan.version >= OLDEST


def release_home() -> Path:
    """Where we keep a CmdStan that cmdstanpy installed."""
    return user_cache() / "cmdstan" / "release"


def wheel_home() -> Path:
    """Where we keep the wheel's CmdStan. Machines that share a cache may differ in AVX2."""
    return user_cache() / "cmdstan" / ("wheel-avx2" if has_avx2() else "wheel")


@cache
def has_avx2() -> bool:
    try:
        with Path("/proc/cpuinfo").open() as lines:
            flags = next((line.split() for line in lines if line.startswith("flags")), [])
    except OSError:
        return False
    return {"avx2", "fma"} <= set(flags)


def make(
    arguments: list[str], folder: Path, progress: Progress | None
) -> subprocess.CompletedProcess[str]:
    return run([MAKE, f"-j{available_cores()}", *arguments], folder, progress, compiler())


def compiler() -> dict[str, str]:
    """The variable for a Linux that has only Clang, where CmdStan would ask for g++."""
    return {} if os.environ.get("CXX") or shutil.which("g++") else {"CXX": "clang++"}


def why_cannot_compile() -> str | None:
    named = os.environ.get("CXX", "").split()[:1]
    if named and not shutil.which(named[0]):
        return f"CXX names {named[0]}, which is not a program: correct or unset it"
    if shutil.which(MAKE) and any(map(shutil.which, [*named, "g++", "clang++"])):
        return None
    mend = "xcode-select --install" if sys.platform == "darwin" else "apt install build-essential"
    return (
        f"CmdStan needs make and a C++ compiler: install them (`{mend}`) and run "
        "`wlbench setup`, or use backend=stanli, which needs neither"
    )
