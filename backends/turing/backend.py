"""The Turing models in `julia/`, or the user's edited copy of them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from backends.folders import resolved
from backends.turing import sources, toolchain
from backends.versions import installed, why_missing
from harness.core.backend import Backend
from harness.core.errors import BackendError
from harness.released import julia_arguments, julia_sampler_arguments, why_newer

if TYPE_CHECKING:
    from backends.turing.session import Session
    from harness.core.arrays import Floats, Points
    from harness.core.own_backend import OwnBackend
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task
    from harness.core.warm_up import Guide

_HERE = Path(__file__).parent


@dataclass
class TuringBackend(Backend):
    name: ClassVar[str] = "turing"

    programs: str | None = None

    def __post_init__(self) -> None:
        self.programs = resolved(self.programs)
        sources.files(self.programs)
        self._is_released = sources.is_released(self.programs)
        self._has_released_sampler = sources.has_released_sampler(self.programs)

    @property
    def folder(self) -> Path:
        return sources.location(self.programs)

    def why_unavailable(self) -> str | None:
        try:
            toolchain.find()
        except BackendError as error:
            return str(error)
        return None

    def why_unsupported(self, task: "Task") -> str | None:
        if self._is_released:
            return why_newer(task, f"{self.programs}, which has no programs folder,")
        if task.program in sources.program_names(self.programs):
            return None
        return f"{self.folder} has no program {task.program}.jl"

    def set_up(self, progress: Callable[[str], None]) -> None:
        from backends.turing.install import set_up

        if reason := why_missing("juliacall"):
            raise BackendError(reason)
        set_up(self.programs, progress)

    def for_own_programs(self) -> "OwnBackend":
        from backends.turing.own import OwnTuring

        return OwnTuring(self)

    @property
    def session(self) -> "Session":
        """In a worker that has started."""
        return self._session

    def versions(self) -> dict[str, str]:
        try:
            return toolchain.find().versions() | installed("juliacall")
        except BackendError:
            return installed("juliacall")

    def sources(self) -> list[Path]:
        ours = [_HERE / name for name in ("backend.py", "arrays.py", "bridge.jl")]
        return [*ours, *super().sources(), *sources.files(self.programs).values()]

    def start(self, cores: int) -> None:
        from backends.turing.session import Session

        self._session = Session(toolchain.find(), sources.stage(self.programs), cores)
        self._compiled: set[object] = set()

    def prepare(self, task: "Task") -> None:
        # Our models need no more for a new shape, but those that use Turing's default AD do.
        kind = (task.program, *task.shapes.items())
        if kind not in self._compiled:
            self._call("warm_up", self._data(task))
            self._compiled.add(kind)

    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        from harness.core import warm_up

        return warm_up.sample(self.run_nuts, task, sampler, not self._has_released_sampler)

    def run_nuts(self, task: "Task", sampler: "Sampler", guide: "Guide | None") -> "Posterior":
        from backends.turing.arrays import flat_points, read_posterior, sampler_arguments

        data = self._data(task)
        if self._has_released_sampler:
            table = self._call("run_nuts", data, *julia_sampler_arguments(task, sampler))
            return read_posterior(task, sampler, table).with_settings(metric="diagonal")

        def free(points: "Points") -> "Floats":
            flat = self._call("unconstrain", data, flat_points(task, points))
            return flat.reshape(len(next(iter(points.values()))), -1)

        table = self._call("run_nuts", data, *sampler_arguments(task, sampler, guide, free))
        return read_posterior(task, sampler, table)

    def log_density(self, task: "Task", points: "Points") -> "Floats":
        from backends.turing.arrays import flat_points

        return self._call("log_density", self._data(task), flat_points(task, points))

    def prepared_log_density(self, task: "Task", points: "Points") -> "Floats":
        return self.log_density(task, points)  # `prepare` compiles the sampler, and runs it.

    def gradient_function(self, task: "Task") -> Callable[[int], float]:
        """For benchmarks, in the worker: runs n gradients inside Julia, and returns the seconds."""
        timer = self._call("gradient_timer", self._data(task))
        return lambda n: float(self._session.apply(timer, int(n)))

    def _data(self, task: "Task") -> object:
        from backends.turing.arrays import task_arguments

        if self._is_released:
            return self._call("unflatten_problem", *julia_arguments(task))
        return self._call("unflatten_task", *task_arguments(task))

    def _call(self, function: str, *arguments: object) -> Any:
        return self._session.call(function, *arguments)
