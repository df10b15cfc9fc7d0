"""The Julia package that a worker loads: our files, with the user's laid over them."""

import shutil
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from backends.folders import folder_of
from harness.core.environment import bundled, user_cache
from harness.core.errors import BackendError, require
from harness.released import PROGRAMS

_KEEP_SECONDS = 14 * 24 * 3600


def location(programs: str | None) -> Path:
    return folder_of(programs, bundled("julia"), bundled("julia") / "plain")


def files(programs: str | None) -> dict[str, Path]:
    """Each file's place in the package, and where it is read from."""
    found = _files_in(bundled("julia"))
    if programs is not None:
        edited = _files_in(location(programs))
        require(edited, f"backend.programs: {programs} holds neither a .jl file nor src/models.jl")
        require(
            not (Path(programs, "models.jl").exists() and Path(programs, "src").is_dir()),
            f"backend.programs: {programs} holds both models.jl and a src folder. Keep one.",
        )
        # Our other programs use names that the user's models.jl need not define.
        found = {place: path for place, path in found.items() if not _is_newer(place)} | edited
    return dict(sorted(found.items()))


def _is_newer(place: str) -> bool:
    return place.startswith("src/programs/") and Path(place).stem not in PROGRAMS


def program_names(programs: str | None) -> set[str]:
    """Those in the user's folder, if there is one: ours never stand in for them."""
    places = map(Path, _files_in(location(programs)))
    return {place.stem for place in places if place.parent == Path("src/programs")}


def is_released(programs: str | None) -> bool:
    """Whether the folder has only the four models in models.jl, as one of 0.1.0 does."""
    return not program_names(programs)


def has_released_sampler(programs: str | None) -> bool:
    """Whether it is a whole copy of 0.1.0's package, whose sampler takes no metric."""
    places = _files_in(location(programs))
    return "src/sampling.jl" in places and "src/nuts.jl" not in places


def _files_in(folder: Path) -> dict[str, Path]:
    is_package = (folder / "src" / "models.jl").is_file()
    source = folder / "src" if is_package else folder
    if not (source / "models.jl").is_file():
        return {f"src/programs/{path.name}": path for path in folder.glob("[!.]*.jl")}
    found = {
        f"src/{path.relative_to(source).as_posix()}": path
        for path in source.rglob("*.jl")
        if path.is_file() and not any(part[0] == "." for part in path.relative_to(source).parts)
    }
    if is_package and (folder / "Project.toml").is_file():
        found["Project.toml"] = folder / "Project.toml"
    return found


def project() -> dict[str, Any]:
    """Our Project.toml, which pins the requirements."""
    return tomllib.loads((bundled("julia") / "Project.toml").read_text(encoding="utf-8"))


def stage(programs: str | None) -> Path:
    """A copy in the user's cache, named by its content.

    Julia tells an edit by a file's time, and writes machine code beside the copy. So an edit
    always compiles anew, a reinstall never does, and nothing is written to the originals.
    """
    from filelock import FileLock

    from harness.core.files import digest, write_atomically

    contents = {place: path.read_bytes() for place, path in files(programs).items()}
    root = user_cache() / "turing" / "packages"
    folder = root / digest(list(contents), *contents.values())[:16]
    try:
        root.mkdir(parents=True, exist_ok=True)
        with FileLock(root / "lock"):
            for place, content in contents.items():
                copy = folder / place
                if not copy.is_file() or copy.read_bytes() != content:
                    write_atomically(copy, content)
            folder.touch()
            _remove_unused(root)
    except OSError as error:
        raise BackendError(f"could not copy the Julia programs to {root}: {error}") from error
    return folder


def _remove_unused(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            if folder.is_dir() and time.time() - folder.stat().st_mtime > _KEEP_SECONDS:
                shutil.rmtree(folder)
