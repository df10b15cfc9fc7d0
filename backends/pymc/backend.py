"""The PyMC backend."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from backends.commands import last_lines, run
from backends.versions import installed, why_missing
from harness.core.backend import Backend
from harness.core.environment import user_cache
from harness.core.errors import BackendError, require
from harness.core.files import digest

if TYPE_CHECKING:
    from backends.pymc.arrays import Space
    from backends.pymc.samplers import Density, Nuts
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.problem import Problem
    from harness.core.sampler import Sampler


@dataclass
class PyMCBackend(Backend):
    """Runs our `model.py`, or the one in the folder `programs`."""

    name: ClassVar[str] = "pymc"
    nuts: Literal["nutpie", "pymc"] = "nutpie"
    programs: str | None = None

    def __post_init__(self) -> None:
        require(
            self.nuts in ("nutpie", "pymc"),
            f"backend.nuts must be nutpie or pymc, not {self.nuts!r}",
        )
        if self.programs is not None:
            # A worker may run in another folder.
            self.programs = str(Path(self.programs).expanduser().resolve())
            require(
                (self.folder / "model.py").is_file(),
                f"backend.programs: {self.programs} holds no model.py",
            )
        self._cores = 1
        self._compiled: dict[tuple[str, str], tuple[Space, Nuts]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # Neither machine code nor a module can be sent to a worker.
        return {key: v for key, v in vars(self).items() if key != "_program"} | {"_compiled": {}}

    @property
    def folder(self) -> Path:
        return (
            Path(__file__).with_name("programs") if self.programs is None else Path(self.programs)
        )

    def why_unavailable(self) -> str | None:
        return why_missing(*self._packages())

    def set_up(self, progress: Callable[[str], None]) -> None:
        """Compile our four models now, so that no later command waits for one."""
        done = user_cache() / "pymc" / f"{PyMCBackend()._toolchain()[:20]}.ready"
        if self.nuts != "nutpie" or self.why_unavailable() or done.exists():
            return
        progress("Compiling the models (about a minute)")
        command = [sys.executable, "-P", "-m", "backends.pymc.install"]
        result = run(command, Path.cwd(), progress)
        if result.returncode:
            raise BackendError(f"PyMC could not be set up:\n{last_lines(result.stderr, 3)}")
        done.touch()

    def versions(self) -> dict[str, str]:
        return installed(*self._packages(), "numpy", "scipy")

    def sources(self) -> list[Path]:
        folders = (Path(__file__).parent, self.folder)
        return [path for folder in folders for path in sorted(folder.glob("[!.]*.py"))]

    def start(self, cores: int) -> None:
        # Later flags win, so the user's own choice of folder still holds.
        folder = (user_cache() / "pytensor").as_posix()
        flags = f'base_compiledir="{folder}"'
        os.environ["PYTENSOR_FLAGS"] = f"{flags},{os.environ.get('PYTENSOR_FLAGS', '')}"
        for module in (self.nuts, "backends.pymc.samplers"):
            import_module(module)

        self._cores = cores

    def prepare(self, problem: "Problem") -> None:
        self.density(problem)

    def sample(self, problem: "Problem", sampler: "Sampler") -> "Posterior":
        from harness.core.posterior import Posterior

        space, nuts = self._compile(problem)
        cores = min(self._cores, sampler.chains)
        try:
            flat, stats = nuts.sample(problem, self._program.data(problem), sampler, cores)
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"{self.nuts} could not sample: {_brief(error)}") from error
        shape = flat.shape[:2]
        points, log_jacobian = space.constrain(problem, flat.reshape(-1, flat.shape[2]))
        stats["log_density"] = stats["lp"] - log_jacobian.reshape(shape)
        draws = {name: array.reshape(*shape, *array.shape[1:]) for name, array in points.items()}
        return Posterior.from_arrays(problem, draws, stats)

    def log_density(self, problem: "Problem", points: "Points") -> "Floats":
        import numpy as np

        space, density = self.space(problem), self.density(problem)
        flat = space.unconstrain(points)
        return np.array([density(point)[0] for point in flat]) - space.constrain(problem, flat)[1]

    def density(self, problem: "Problem") -> "Density":
        """The function that is sampled: an unconstrained point's log density and gradient."""
        with _compiling():
            return self._compile(problem)[1].density(problem, self._program.data(problem))

    def space(self, problem: "Problem") -> "Space":
        return self._compile(problem)[0]

    @cached_property
    def _program(self) -> Any:
        """A user's folder becomes a package, so that `model.py` can import the files beside it."""
        import cloudpickle

        if self.programs is None:
            return import_module("backends.pymc.programs.model")
        package = ModuleType(f"wlbench_programs_{self._toolchain()[:20]}")
        package.__path__ = [str(self.folder)]
        # PyMC's own sampler may spawn its chains, which could not import it by this name.
        cloudpickle.register_pickle_by_value(sys.modules.setdefault(package.__name__, package))
        return import_module(f"{package.__name__}.model")

    def _packages(self) -> tuple[str, ...]:
        return ("pymc", "pytensor", "numba", *(("nutpie",) if self.nuts == "nutpie" else ()))

    def _toolchain(self) -> str:
        return digest(self.versions(), *(path.read_bytes() for path in self.sources()))

    def _compile(self, problem: "Problem") -> tuple["Space", "Nuts"]:
        import pymc as pm

        from backends.pymc.arrays import Space
        from backends.pymc.samplers import Nutpie, OwnNuts

        key = (problem.likelihood, problem.model.prior)
        if key not in self._compiled:
            with _compiling():
                with pm.Model(check_bounds=False, model=None) as model:
                    arrays = self._program.data(problem)
                    self._program.define(
                        {name: pm.Data(name, arrays[name]) for name in arrays}, *key
                    )
                space = Space(model)
                if self.nuts == "nutpie":
                    self._compiled[key] = space, Nutpie(model, space, self._toolchain())
                else:
                    self._compiled[key] = space, OwnNuts(model, space)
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
