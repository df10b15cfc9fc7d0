"""What CmdStan and stanli share: the folder of programs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from backends.stan.sources import Source
from harness.core.backend import Backend
from harness.core.environment import bundled
from harness.core.errors import BackendError, require

if TYPE_CHECKING:
    from harness.core.problem import Problem

PROGRAMS = ("binary.stan", "ordinal.stan")


@dataclass
class StanProgramBackend(Backend):
    """A backend that runs `binary.stan` and `ordinal.stan`: ours, or those in `programs`."""

    programs: str | None = None

    def __post_init__(self) -> None:
        self._cores = 1
        if self.programs is not None:
            # A worker may run in another folder.
            self.programs = str(Path(self.programs).expanduser().resolve())
            require(
                self.present(),
                f"backend.programs: {self.programs} holds neither {' nor '.join(PROGRAMS)}",
            )

    @property
    def folder(self) -> Path:
        return bundled("stan") if self.programs is None else Path(self.programs)

    def present(self) -> list[Path]:
        """The programs that the folder holds. One is enough for data of its kind."""
        return [self.folder / name for name in PROGRAMS if (self.folder / name).is_file()]

    def program(self, problem: "Problem") -> Path:
        path = self.folder / f"{problem.likelihood}.stan"
        if not path.is_file():
            raise BackendError(f"{path} does not exist, and {problem.likelihood} data needs it")
        return path

    def sources(self) -> list[Path]:
        programs = [file for path in self.present() for file in Source.read(path).files]
        return [*super().sources(), Path(__file__).with_name("arrays.py"), *programs]
