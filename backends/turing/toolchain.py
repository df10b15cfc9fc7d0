"""Which Julia and which project to use, learnt from files alone.

Importing juliacall to find out would start Julia, or download it with no time limit.
"""

import json
import os
import re
import shutil
import sys
import tomllib
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from backends.turing import sources
from backends.versions import installed, why_missing
from harness.core.environment import user_cache
from harness.core.errors import BackendError, InputError

EXE, PROJECT = "PYTHON_JULIACALL_EXE", "PYTHON_JULIACALL_PROJECT"
SET_UP = "run `wlbench setup backend=turing`"
FORMAT = 1
_DECIDE_DRAWS = (
    "Turing",
    "DynamicPPL",
    "AdvancedHMC",
    "AbstractMCMC",
    "Bijectors",
    "Distributions",
    "ForwardDiff",
)


@dataclass(frozen=True)
class Toolchain:
    """`depot` is the JULIA_DEPOT_PATH that holds the project's packages, if one was set."""

    exe: str
    project: str
    depot: str | None

    def check(self) -> None:
        """Raise, with the command that mends it, unless juliacall can load Turing from here."""
        if shutil.which(self.exe) is None:
            raise BackendError(f"{self.exe} is not a program that can be run")
        if not Path(self.project).is_dir():
            raise BackendError(f"the Julia project {self.project} is not a folder")
        oldest = sources.project()["compat"]["julia"]
        if (julia := self.versions().get("julia")) and _numbers(julia) < _numbers(oldest):
            raise BackendError(
                f"{self.exe} is Julia {julia}, but Turing needs {oldest} or later: upgrade Julia"
            )
        # The two halves of juliacall must be the same version.
        wanted = {
            "Turing": sources.project()["compat"]["Turing"],
            "PythonCall": installed("juliacall")["juliacall"],
        }
        for name, version in wanted.items():
            found = self._version_of(name)
            if found is None or not f"{found}.".startswith(f"{version}."):
                has = f"{name} {found}" if found else f"no {name}"
                needs = "juliacall" if name == "PythonCall" else "wlbench"
                raise BackendError(
                    f"the Julia project {self.project} has {has}, but this {needs} needs "
                    f'{name} {version}: in that project, run `Pkg.add(name="{name}", '
                    f'version="{version}")`'
                )

    def versions(self) -> dict[str, str]:
        found = {name: self._version_of(name) for name in _DECIDE_DRAWS}
        julia = self._julia_version or self._manifest.get("julia_version")
        return {name: version for name, version in {"julia": julia, **found}.items() if version}

    def environment(self) -> dict[str, str]:
        """What juliacall must see when it is imported."""
        return {
            EXE: self.exe,
            PROJECT: self.project,
            **({"JULIA_DEPOT_PATH": self.depot} if self.depot else {}),
            # The user's default environment could supply packages that `versions` never saw.
            "JULIA_LOAD_PATH": os.pathsep.join(["@", "@stdlib"]),
            "JULIA_PKG_OFFLINE": "true",
            # PythonCall must use this Python, and never fetch one through Conda.
            "JULIA_CONDAPKG_BACKEND": "Null",
            "JULIA_PYTHONCALL_EXE": sys.executable,
        }

    def _version_of(self, name: str) -> str | None:
        entries = self._manifest.get("deps", {}).get(name, [{}])
        return entries[0].get("version")

    @cached_property
    def _julia_version(self) -> str | None:
        """From the name of Julia's library. A launcher such as juliaup's has none beside it."""
        for library in sorted((Path(self.exe).resolve().parents[1] / "lib").glob("libjulia.*")):
            if match := re.search(r"\d+\.\d+\.\d+", library.name):
                return match[0]
        return None

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        series = (self._julia_version or "").rpartition(".")[0]
        names = [f"Manifest-v{series}.toml", "Manifest.toml"]
        for path in (
            Path(self.project, prefix + name) for name in names for prefix in ("Julia", "")
        ):
            try:
                return tomllib.loads(path.read_text(encoding="utf-8"))
            except FileNotFoundError:
                continue
            except (OSError, ValueError) as error:
                raise BackendError(f"{path} cannot be read: {error}") from error
        return {}


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def find() -> Toolchain:
    """The toolchain that the environment names, or else the one that set-up remembered."""
    if reason := why_missing("juliacall"):
        raise BackendError(reason)
    return named() or remembered()


def named() -> Toolchain | None:
    exe, project = os.environ.get(EXE), os.environ.get(PROJECT)
    if not (exe or project):
        return None
    mend = f"unset {EXE} and {PROJECT} and {SET_UP}"
    if not (exe and project):
        raise BackendError(f"{EXE if exe else PROJECT} is set alone: set both, or {mend}")
    # Not resolved: a launcher may choose what to run by the name that it is called by.
    toolchain = Toolchain(
        str(Path(shutil.which(exe) or exe).absolute()), str(Path(project).absolute()), depot()
    )
    try:
        toolchain.check()
    except BackendError as error:
        raise BackendError(f"{error}. Or {mend}") from None
    return toolchain


def depot() -> str | None:
    """JULIA_DEPOT_PATH, made to mean the same in any folder. An empty entry is Julia's default."""
    entries = os.environ.get("JULIA_DEPOT_PATH", "").split(os.pathsep)
    absolute = (entry and str(Path(entry).expanduser().absolute()) for entry in entries)
    return os.pathsep.join(absolute) or None


def home() -> Path:
    """Our own folder. Each juliacall has one, since each needs its own PythonCall."""
    return user_cache() / "turing" / f"juliacall-{installed('juliacall')['juliacall']}"


def remember(toolchain: Toolchain) -> None:
    from harness.core.files import write_atomically

    record = {"format": FORMAT, **asdict(toolchain)}
    write_atomically(home() / "toolchain.json", json.dumps(record, indent=1))


def remembered() -> Toolchain:
    path = home() / "toolchain.json"
    if not path.is_file():
        raise BackendError(
            f"Julia is not set up: {SET_UP}, or name your own with {EXE} and {PROJECT}"
        )
    from harness.core.formats import check_format

    try:
        record = dict(json.loads(path.read_text(encoding="utf-8")))
        check_format(record.pop("format", None), FORMAT, str(path))
        toolchain = Toolchain(**record)
        toolchain.check()
    except (BackendError, InputError, OSError, TypeError, ValueError) as error:
        raise BackendError(f"the Julia set-up in {path} is broken ({error}): {SET_UP}") from None
    return toolchain
