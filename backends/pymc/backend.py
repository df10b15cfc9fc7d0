"""The PyMC backend."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from backends.commands import last_lines, run
from backends.folders import folder_of, resolved
from backends.pymc.sources import OURS, Program, Programs
from backends.versions import installed, why_missing
from harness.core.backend import Backend
from harness.core.environment import user_cache
from harness.core.errors import BackendError, require
from harness.core.files import digest

if TYPE_CHECKING:
    from backends.pymc.arrays import Space
    from backends.pymc.samplers import Density, Nuts
    from harness.core.arrays import Floats, Points
    from harness.core.own_backend import OwnBackend
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task
    from harness.core.warm_up import Guide


_NO_MACHINE_CODE = (
    "PyMC's cached machine code could not be loaded, so nutpie compiled the model itself. "
    "The draws are as good, but the sampling time includes that compilation"
)


class Compiled(NamedTuple):
    space: "Space"
    nuts: "Nuts"
    program: Program
    notes: list[str]


@dataclass
class PyMCBackend(Backend):
    """Runs NAME.py: ours, or that in the folder `programs`."""

    name: ClassVar[str] = "pymc"
    nuts: Literal["nutpie", "pymc"] = "nutpie"
    programs: str | None = None

    def __post_init__(self) -> None:
        require(
            self.nuts in ("nutpie", "pymc"),
            f"backend.nuts must be nutpie or pymc, not {self.nuts!r}",
        )
        self.programs = resolved(self.programs)
        if self.programs is not None:
            require(self._source.files(), f"backend.programs: {self.programs} holds no .py file")
        self._cores = 1
        self._compiled: dict[tuple[str, ...], Compiled] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}}  # Machine code cannot be sent to a worker.

    @property
    def folder(self) -> Path:
        return folder_of(self.programs, OURS, OURS.with_name("plain"))

    @property
    def _source(self) -> Programs:
        return Programs(self.folder)

    def why_unavailable(self) -> str | None:
        return why_missing(*self._packages())

    def why_unsupported(self, task: "Task") -> str | None:
        return self._source.why_unsupported(task)

    def set_up(self, progress: Callable[[str], None]) -> None:
        """Compile our models now, so that no later command waits for one."""
        done = user_cache() / "pymc" / f"{PyMCBackend()._toolchain()[:20]}.ready"
        if self.nuts != "nutpie" or self.why_unavailable() or done.exists():
            return
        progress("Compiling the models (about a minute)")
        command = [sys.executable, "-P", "-m", "backends.pymc.install"]
        result = run(command, Path.cwd(), progress)
        if result.returncode:
            raise BackendError(f"PyMC could not be set up:\n{last_lines(result.stderr, 3)}")
        done.touch()

    def for_own_programs(self) -> "OwnBackend":
        from backends.pymc.own import OwnPyMC

        return OwnPyMC(self)

    def versions(self) -> dict[str, str]:
        return installed(*self._packages(), "numpy", "scipy")

    def sources(self) -> list[Path]:
        return [*sorted(Path(__file__).parent.glob("*.py")), *self._source.files()]

    def start(self, cores: int) -> None:
        # Later flags win, so the user's own choice of folder still holds.
        folder = (user_cache() / "pytensor").as_posix()
        flags = f'base_compiledir="{folder}"'
        os.environ["PYTENSOR_FLAGS"] = f"{flags},{os.environ.get('PYTENSOR_FLAGS', '')}"
        for module in (self.nuts, "backends.pymc.samplers"):
            import_module(module)

        self._cores = cores

    def prepare(self, task: "Task") -> None:
        self.density(task)

    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        from harness.core import warm_up

        return warm_up.sample(self.run_nuts, task, sampler, self._compile(task).nuts.can_guide)

    def run_nuts(self, task: "Task", sampler: "Sampler", guide: "Guide | None") -> "Posterior":
        from harness.core.posterior import Posterior

        space, nuts, program, notes = self._compile(task)
        cores = min(self._cores, sampler.chains)
        try:
            flat, stats = nuts.sample(task, program.arrays(task), sampler, guide, cores)
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"{self.nuts} could not sample: {_brief(error)}") from error
        shape = flat.shape[:2]
        points, log_jacobian = space.constrain(task, flat.reshape(-1, flat.shape[2]))
        stats["log_density"] = stats["lp"] - log_jacobian.reshape(shape)
        draws = {name: array.reshape(*shape, *array.shape[1:]) for name, array in points.items()}
        posterior = Posterior.from_arrays(task, draws, stats, notes)
        is_low_rank = self.nuts == "nutpie" and sampler.metric == "dense" and not guide
        return posterior.with_settings(metric="low-rank") if is_low_rank else posterior

    def log_density(self, task: "Task", points: "Points") -> "Floats":
        import numpy as np

        space, density = self.space(task), self.density(task)
        flat = space.unconstrain(task, points)
        return np.array([density(point)[0] for point in flat]) - space.constrain(task, flat)[1]

    def density(self, task: "Task") -> "Density":
        """The function that is sampled: an unconstrained point's log density and gradient."""
        with _compiling():
            compiled = self._compile(task)
            data = compiled.program.arrays(task)
            compiled.space.check_shapes(task, data)
            return compiled.nuts.density(task, data)

    def space(self, task: "Task") -> "Space":
        return self._compile(task).space

    def _packages(self) -> tuple[str, ...]:
        return ("pymc", "pytensor", "numba", *(("nutpie",) if self.nuts == "nutpie" else ()))

    def _toolchain(self) -> str:
        return digest(self.versions(), *(path.read_bytes() for path in self.sources()))

    def _compile(self, task: "Task") -> Compiled:
        """A program sees its data only as tensors, so one compilation serves any data."""
        from backends.pymc.arrays import Space
        from backends.pymc.samplers import Nutpie, OwnNuts, PlainNutpie

        key = (task.program, *task.parameters)
        if key in self._compiled:
            return self._compiled[key]
        with _compiling():
            program = self._source.load(task)
            model = program.model(task)
            space, notes = Space(model), []
            nuts: Nuts = OwnNuts(model, space)
            if self.nuts == "nutpie":
                try:
                    nuts = Nutpie(model, space, self._toolchain(), program.arrays(task), task)
                except Exception as error:
                    nuts = PlainNutpie(model, space)
                    notes = [f"{_NO_MACHINE_CODE} ({_brief(error)})"]
        self._compiled[key] = Compiled(space, nuts, program, notes)
        return self._compiled[key]


@contextmanager
def _compiling() -> Iterator[None]:
    try:
        yield
    except BackendError:
        raise
    except Exception as error:
        raise BackendError(f"the PyMC model failed to compile: {_brief(error)}") from error


def _brief(error: Exception) -> str:
    """PyTensor follows its message with pages about the graph, and nutpie with a backtrace."""
    message = str(error).partition("Apply node that")[0].partition("Stack backtrace")[0]
    return f"{type(error).__name__}: {' '.join(message.split())[:500]}"
