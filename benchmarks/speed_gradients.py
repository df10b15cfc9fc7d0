"""Times each backend's gradient where it lives, with as little as possible around it."""

import ctypes
import json
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from backends.pymc import PyMCBackend
from backends.stan import StanBackend, StanliBackend, toolchain
from backends.stan.arrays import stan_data, stan_values
from backends.stan.compile import executable
from backends.stan.sources import Source
from harness.core.arrays import Points
from harness.core.backend import Backend
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.core.task import Task

# Runs n gradients, and returns the seconds that they took.
Timer = Callable[[int], float]
BATCH_SECONDS = 0.15


class Probe(Backend):
    """A backend with one more method for its worker to run."""

    name = "probed"

    def __init__(self, backend: Backend) -> None:
        self.backend = backend

    def start(self, cores: int) -> None:
        self.backend.start(cores)

    def prepare(self, problem: Task) -> None:
        self.backend.prepare(problem)

    def sample(self, problem: Task, sampler: Sampler) -> Posterior:
        return self.backend.sample(problem, sampler)

    def log_density(self, problem: Task, points: Points) -> Any:
        return self.backend.log_density(problem, points)

    def gradient_seconds(self, problem: Task, points: Points, repeats: int) -> list[float]:
        with _timer(self.backend, problem, points) as timer:
            return seconds_per_gradient(timer, repeats)


def seconds_per_gradient(timer: Timer, repeats: int) -> list[float]:
    count = 4
    while (seconds := timer(count)) < BATCH_SECONDS / 10:
        count *= 8
    count = max(4, round(count * BATCH_SECONDS / seconds))
    return [timer(count) / count for _ in range(repeats)]


@contextmanager
def _timer(backend: Any, problem: Task, points: Points) -> Iterator[Timer]:
    if isinstance(backend, StanBackend):
        with tempfile.TemporaryDirectory() as folder:
            yield _cmdstan(backend, problem, points, Path(folder))
    elif isinstance(backend, StanliBackend):
        yield _stanli(backend, problem, points)
    elif isinstance(backend, PyMCBackend):
        yield _pymc(backend, problem, points)
    else:
        yield backend.gradient_function(problem)


def _cmdstan(backend: StanBackend, problem: Task, points: Points, folder: Path) -> Timer:
    """One iteration of static HMC is a loop of gradients, and CmdStan reports its time."""
    cmdstan = toolchain.find()
    assert cmdstan
    (folder / "data.json").write_text(stan_data(problem))
    (folder / "init.json").write_text(
        json.dumps(next(stan_values(Source.read(backend.program(problem)), points)))
    )
    step = 2.0**-40

    def run(count: int) -> float:
        # The iteration takes one gradient before its first step.
        hmc = f"algorithm=hmc engine=static int_time={(count - 1) * step!r} stepsize={step!r}"
        arguments = (
            f"sample num_samples=1 num_warmup=0 adapt engaged=0 {hmc} "
            "data file=data.json init=init.json output file=output.csv"
        )
        command = [str(executable(cmdstan, backend.program(problem))), *arguments.split()]
        said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        return float(re.findall(r"(\S+) seconds \(Sampling\)", said.stdout)[0])

    return run


def _stanli(backend: StanliBackend, problem: Task, points: Points) -> Timer:
    """The C function, since `log_prob_grad`'s wrapper costs as much as a small gradient.

    Its names are private, and pyproject.toml holds stanli to the versions that have them.
    """
    import stanli

    model = backend.model(problem)
    point = model.unconstrain(next(stan_values(Source.read(backend.program(problem)), points)))
    arguments = [np.ctypeslib.as_ctypes(array) for array in (point, np.zeros(1), point.copy())]
    return _loop(stanli._lib.stanli_grad, model._m, *arguments, keep=model)


def _pymc(backend: PyMCBackend, problem: Task, points: Points) -> Timer:
    density: Any = backend.density(problem)
    point = backend.space(problem).unconstrain(problem, points)[0]
    if backend.nuts == "pymc":
        return _loop(density, point)
    arguments = [np.ctypeslib.as_ctypes(array) for array in (point, point.copy(), np.zeros(1))]
    pointers = density.pointers.ctypes.data_as(ctypes.POINTER(ctypes.c_void_p))
    return _loop(density.native.logp.ctypes, len(point), *arguments, pointers, keep=density)


def _loop(function: Callable[..., object], *arguments: object, keep: object = None) -> Timer:
    """`keep` owns the memory that the arguments point to."""

    def run(count: int, owner: object = keep) -> float:
        start = time.perf_counter()
        for _ in range(count):
            function(*arguments)
        return time.perf_counter() - start

    return run
