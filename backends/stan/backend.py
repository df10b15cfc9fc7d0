"""What CmdStan and stanli share: the folder of programs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from backends.stan.sources import Source
from harness.core.backend import Backend
from harness.core.environment import bundled
from harness.core.errors import require
from harness.released import PROGRAMS

if TYPE_CHECKING:
    from harness.core.task import Task


@dataclass
class StanProgramBackend(Backend):
    """A backend that runs NAME.stan: ours, or that in the folder `programs`."""

    programs: str | None = None

    def __post_init__(self) -> None:
        self._cores = 1
        if self.programs is not None:
            # A worker may run in another folder.
            self.programs = str(Path(self.programs).expanduser().resolve())
            require(self._files(), f"backend.programs: {self.programs} holds no .stan file")

    @property
    def folder(self) -> Path:
        return bundled("stan") if self.programs is None else Path(self.programs)

    def present(self) -> list[Path]:
        """The programs that set-up compiles. A user's other files may be drafts or includes."""
        return [path for path in self._files() if self.programs is None or path.stem in PROGRAMS]

    def program(self, task: "Task") -> Path:
        return self.folder / f"{task.program}.stan"

    def why_unsupported(self, task: "Task") -> str | None:
        return None if self.program(task).is_file() else f"{self.program(task)} does not exist"

    def sources(self) -> list[Path]:
        ours = [Path(__file__).with_name(name) for name in ("arrays.py", "sources.py")]
        programs = [file for path in self._files() for file in Source.read(path).files]
        return [*super().sources(), *ours, *programs]

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("[!.]*.stan") if path.is_file())
