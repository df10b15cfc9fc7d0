"""Fits on one backend: in its worker, timed, checked against the reference density, cached."""

import inspect
import math
import platform
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from harness.analysis.agreement import density_fault, density_residual
from harness.analysis.diagnostics import diagnose, summarise
from harness.core import normal, warm_up
from harness.core.arrays import Floats, Points, count
from harness.core.backend import Backend
from harness.core.environment import available_cores
from harness.core.errors import BackendError
from harness.core.files import digest
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.execution.cache import Cache
from harness.execution.sampled import Sampled
from harness.execution.usage import Meter
from harness.execution.worker import Worker
from harness.models.problem import Problem

# The density is checked at every draw until draws × rows passes the budget.
DENSITY_BUDGET = 2_000_000
MIN_DENSITY_DRAWS = 200


def backend_identity(backend: Backend) -> str:
    """A hash of the class, its options, its source files and its packages' versions."""
    options = {name: value for name, value in vars(backend).items() if not name.startswith("_")}
    sources = (path.read_bytes() for path in backend.sources())
    return digest(type(backend).__qualname__, options, backend.versions(), *sources)


class Runner:
    """The worker starts when it is first needed, and again after a crash or a time-out."""

    def __init__(
        self,
        backend: Backend,
        *,
        cores: int | None = None,
        time_limit: float | None = None,
        is_brief: bool = False,
    ) -> None:
        """A brief fit is for no verdict: it has no Monte Carlo errors, and is not metered."""
        self._is_brief = is_brief
        self.backend = backend
        self.cores = cores or available_cores()
        self.time_limit = time_limit
        self.worker: Worker | None = None
        self._started = False
        # What a cold start cost, and what compiling each program did. Only the first fit pays.
        self._waits: dict[str, float] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.worker:
            self.worker.close()

    @cached_property
    def _identity(self) -> str:
        shared = (Path(inspect.getfile(module)).read_bytes() for module in (normal, warm_up))
        return digest(backend_identity(self.backend), *shared)

    def key(self, problem: Problem, sampler: Sampler) -> str:
        resolved = replace(sampler, target_accept=sampler.acceptance(problem))
        near = (problem.near.centre, problem.near.root) if problem.near else ()
        return digest(problem.fingerprint, asdict(resolved), self._identity, *near)

    def fit(self, problem: Problem, sampler: Sampler, cache: Cache | None = None) -> Sampled:
        """A fit with a wrong density is returned, as evidence, but never cached."""
        if cache is None:
            return self._sample(problem, sampler)
        key = self.key(problem, sampler)
        with cache.lock(key):
            fit = cache.load_fit(key)
            if fit is None:
                fit = self._sample(problem, sampler)
                if not density_fault(fit):
                    fit = cache.save_fit(key, fit)
        return fit

    def log_density(self, problem: Problem, points: Points) -> Floats:
        self._require_program(problem)
        values = np.asarray(self.call("prepared_log_density", problem, points), dtype=np.float64)
        if values.shape != (count(points),):
            raise BackendError(f"log_density gave shape {values.shape}, not one value a point")
        return values

    def call(self, method: str, *arguments: object) -> Any:
        """Any method of the backend, in its worker."""
        self._start()
        return self._call(method, *arguments)[0]

    def _sample(self, problem: Problem, sampler: Sampler) -> Sampled:
        started = time.time()
        timings = self._prepare(problem)
        assert self.worker
        meter = None if self._is_brief else Meter(self.worker.pid)
        watch = meter.poll if meter else None
        posterior, timings["sample"] = self._call("sample", problem, sampler, watch=watch)
        cpu, load = meter.finish(min(self.cores, sampler.chains)) if meter else (math.nan, 0)
        finished = time.time()
        timings["total"] = sum(timings.values())
        waited = self._waits["startup"] + self._waits[problem.program]
        timings |= {"cpu": cpu, "first_answer": waited + timings["sample"]}
        _check_draws(posterior, sampler)
        residual = self._density_residual(problem, posterior)
        posterior, reported = self._completed(problem, posterior)
        summary = summarise(reported, errors=not self._is_brief)
        return Sampled(
            backend=self.backend.name,
            problem_hash=problem.fingerprint,
            posterior=posterior,
            parameters=summary,
            diagnostics=diagnose(posterior, summary, sampler.max_treedepth),
            density_residual=residual,
            timings=timings,
            versions=self.backend.versions(),
            host=platform.node(),
            started=started,
            finished=finished,
            usage={"peak_megabytes": meter.peak_megabytes, "other_load": load} if meter else {},
        )

    def _completed(self, problem: Problem, posterior: Posterior) -> tuple[Posterior, Posterior]:
        """The draws with what the model derives from them, and the part that it reports."""
        derived = problem.model.with_derived(posterior.points())
        posterior = posterior.with_derived(problem.reported, derived)
        return posterior, posterior.only(problem.reported)

    def _require_program(self, problem: Problem) -> None:
        if reason := self.backend.why_unsupported(problem):
            raise BackendError(f"{self.backend.name} is unavailable: {reason}")

    def _prepare(self, problem: Problem) -> dict[str, float]:
        self._require_program(problem)
        startup = self._start()
        compiling = self._call("prepare", problem)[1]
        self._waits[problem.program] = max(compiling, self._waits.get(problem.program, 0))
        return {"startup": startup, "compile": compiling}

    def _start(self) -> float:
        """The seconds that it took: none, if the worker was running."""
        if self.worker and self.worker.alive and self._started:
            return 0.0
        began = time.perf_counter()
        self.close()
        self.worker, self._started = Worker(self.backend), False
        self._call("start", self.cores)
        self._waits["startup"], self._started = time.perf_counter() - began, True
        return self._waits["startup"]

    def _call(
        self, method: str, *arguments: object, watch: Callable[[], object] | None = None
    ) -> tuple[Any, float]:
        assert self.worker
        return self.worker.call(method, *arguments, limit=self.time_limit, watch=watch)

    def _density_residual(self, problem: Problem, posterior: Posterior) -> float:
        points = posterior.points()
        reported = "log_density" in posterior.stats
        budget = DENSITY_BUDGET * (reported and not self._is_brief)
        wanted = max(MIN_DENSITY_DRAWS, budget // len(problem.y))
        draws = count(points)
        chosen = np.linspace(0, draws - 1, min(draws, wanted)).astype(int)
        points = {name: values[chosen] for name, values in points.items()}
        if reported:
            own = posterior.stats["log_density"].to_numpy().ravel()[chosen]
        else:
            own = self.log_density(problem, points)
        with np.errstate(all="ignore"):
            return density_residual(own, problem.log_density(points))


def _check_draws(posterior: object, sampler: Sampler) -> None:
    if not isinstance(posterior, Posterior):
        raise BackendError(f"sample returned a {type(posterior).__name__}, not a Posterior")
    chains, draws = posterior.draws.sizes["chain"], posterior.draws.sizes["draw"]
    if (chains, draws) != (sampler.chains, sampler.draws):
        raise BackendError(
            f"sample returned {chains} chains of {draws} draws, "
            f"not {sampler.chains} of {sampler.draws}"
        )
    if not all(np.isfinite(values).all() for values in posterior.points().values()):
        raise BackendError("sample returned draws that are not finite")
