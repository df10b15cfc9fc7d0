"""What a backend must do. It knows no likelihood, and nothing of metrics, MLflow or Hydra."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from harness.released import why_newer

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.own_backend import OwnBackend
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task


class Backend(ABC):
    """One implementation of the programs. Write it as a dataclass whose fields are its options.

    The first six methods run in the user's process, so they import nothing heavy. The object
    is then copied to a worker process, where the others run on the main thread. Raise
    `BackendError` for a failure that one message explains.
    """

    name: ClassVar[str]

    def why_unavailable(self) -> str | None:
        """None if the backend can run; else the reason, and the command that mends it."""
        return None

    def why_unsupported(self, task: "Task") -> str | None:
        """None if it has the task's program. Unless it says otherwise, it has those of 0.1.0."""
        return why_newer(task, f"the backend {self.name}")

    def for_own_programs(self) -> "OwnBackend | None":
        """What runs a folder of the user's own programs on this toolchain, if anything does."""
        return None

    def set_up(self, progress: Callable[[str], None]) -> None:  # noqa: B027
        """Install what is missing. Safe to interrupt, and to run again."""

    def versions(self) -> dict[str, str]:
        """The packages that decide the draws. A new version means a new fit."""
        return {}

    def sources(self) -> list[Path]:
        """The files that decide the draws. An edit means a new fit."""
        return [Path(inspect.getfile(type(self)))]

    def start(self, cores: int) -> None:  # noqa: B027
        """Import the toolchain, once a worker. Chains may use `cores` cores between them."""

    def prepare(self, task: "Task") -> None:  # noqa: B027
        """Compile for this task. Called before every use of it, so remember past work."""

    @abstractmethod
    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        """Run NUTS. One seed gives the same draws, on any number of cores."""

    @abstractmethod
    def log_density(self, task: "Task", points: "Points") -> "Floats":
        """The sampled program's log density at each point, up to a constant, with no Jacobian."""

    def prepared_log_density(self, task: "Task", points: "Points") -> "Floats":
        """What the harness calls. Override it if a density needs less than `prepare` does."""
        self.prepare(task)
        return self.log_density(task, points)
