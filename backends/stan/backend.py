"""What CmdStan and stanli share: the folder of programs."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from backends.folders import folder_of, resolved
from backends.stan.sources import Source
from harness.core.backend import Backend
from harness.core.environment import bundled
from harness.core.errors import require
from harness.released import PROGRAMS

if TYPE_CHECKING:
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task
    from harness.core.warm_up import Guide


@dataclass
class StanProgramBackend(Backend):
    """A backend that runs NAME.stan: ours, or that in the folder `programs`."""

    programs: str | None = None

    def __post_init__(self) -> None:
        self._cores = 1
        self.programs = resolved(self.programs)
        if self.programs is not None:
            require(self._files(), f"backend.programs: {self.programs} holds no .stan file")

    @property
    def folder(self) -> Path:
        return folder_of(self.programs, bundled("stan"), bundled("stan") / "plain")

    def present(self) -> list[Path]:
        """The programs that set-up compiles. Any other is compiled when it is first used."""
        return [path for path in self._files() if path.stem in PROGRAMS]

    def program(self, task: "Task") -> Path:
        return self.folder / f"{task.program}.stan"

    def why_unsupported(self, task: "Task") -> str | None:
        return None if self.program(task).is_file() else f"{self.program(task)} does not exist"

    def sources(self) -> list[Path]:
        ours = [Path(__file__).with_name(name) for name in ("arrays.py", "sources.py")]
        programs = [file for path in self._files() for file in Source.read(path).files]
        return [*super().sources(), *ours, *programs]

    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        from harness.core import warm_up

        # A guide says nothing of the parameters from which a program derives the task's.
        is_direct = set(task.parameters) <= set(Source.read(self.program(task)).parameters)
        return warm_up.sample(self.run_nuts, task, sampler, can_guide=is_direct)

    @abstractmethod
    def run_nuts(self, task: "Task", sampler: "Sampler", guide: "Guide | None") -> "Posterior": ...

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("[!.]*.stan") if path.is_file())
