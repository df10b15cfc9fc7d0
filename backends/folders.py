"""The folder that `backend.programs` names."""

from pathlib import Path

PLAIN = "plain"


def resolved(programs: str | None) -> str | None:
    """None for our programs, `plain` for their plain versions, or else an absolute path.

    A worker may run in another folder. A folder of the user's that is called `plain` comes first.
    """
    if programs is None or (programs == PLAIN and not Path(PLAIN).is_dir()):
        return programs
    return str(Path(programs).expanduser().resolve())


def folder_of(programs: str | None, ours: Path, plain: Path) -> Path:
    return ours if programs is None else plain if programs == PLAIN else Path(programs)
