"""The Stan programs on stanli, which needs no C++ compiler."""

from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from backends.stan.arrays import read_parameters, read_posterior, stan_data, stan_values
from backends.stan.backend import StanProgramBackend
from backends.stan.sources import Source
from backends.versions import installed, why_missing
from harness.core.errors import BackendError, require

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task

# Above every seed that a user can give, so that a pilot run shares no stream with any fit.
_PILOT = 2**31


@dataclass
class StanliBackend(StanProgramBackend):
    name: ClassVar[str] = "stanli"
    metric: Literal["dense", "diagonal"] = "dense"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.metric in ("dense", "diagonal"),
            f"backend.metric must be dense or diagonal, not {self.metric!r}",
        )

    def why_unavailable(self) -> str | None:
        return why_missing("stanli")

    def versions(self) -> dict[str, str]:
        return installed("stanli")

    def sources(self) -> list[Path]:
        return [Path(__file__), Path(__file__).with_name("dense_metric.py"), *super().sources()]

    def start(self, cores: int) -> None:
        import stanli  # noqa: F401

        self._cores = cores

    def prepare(self, task: "Task") -> None:
        _compile(self.program(task))

    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        import numpy as np
        import stanli

        from backends.stan.dense_metric import stages

        model = self.model(task)
        run = partial(
            model.sample,
            chains=sampler.chains,
            parallel_chains=min(self._cores, sampler.chains),
            seed=sampler.seed,
            delta=sampler.acceptance(task),
            max_depth=sampler.max_treedepth,
            refresh=0,
        )
        plan = self.metric == "dense" and stages(sampler.warmup, model.n_unconstrained)
        try:
            learnt = None
            if plan:
                pilot = run(warmup=plan.settle, samples=plan.collect, seed=sampler.seed + _PILOT)
                source = Source.read(self.program(task))
                learnt = _carry_on(task, source, model, pilot, plan.step_size)
            fit = run(samples=sampler.draws, **learnt or {"warmup": sampler.warmup})
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"stanli could not sample: {error}") from error
        table = np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)
        return read_posterior(task, [*stanli.SAMPLER_COLUMNS, *fit.names], table)

    def log_density(self, task: "Task", points: "Points") -> "Floats":
        import numpy as np

        from harness.core.parameters import log_jacobian

        model, source = self.model(task), Source.read(self.program(task))
        try:
            free = [model.unconstrain(values) for values in stan_values(source, points)]
            own = np.array([model.log_prob_grad(q)[0] for q in free])
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"stanli could not evaluate the density: {error}") from error
        return own - log_jacobian(task.parameters, points)

    def model(self, task: "Task") -> Any:
        """A `stanli.Model` that holds this task's data."""
        import stanli

        program = self.program(task)
        compiled = _compile(program)
        try:
            return stanli.Model(mir=compiled, data=stan_data(task))
        except RuntimeError as error:
            raise BackendError(f"stanli could not load {program} with its data: {error}") from error


def _carry_on(
    task: "Task", source: Source, model: Any, pilot: Any, warmup: int
) -> dict[str, Any] | None:
    """Settings by which each chain goes on with a dense metric. None if any chain has none."""
    import numpy as np

    from backends.stan.dense_metric import inverse_metric

    ends, metrics = [], []
    for chain in pilot.draws():
        points = stan_values(source, read_parameters(task, pilot.names, chain))
        draws = np.array([model.unconstrain(point) for point in points])
        metric = inverse_metric(draws, np.array([model.log_prob_grad(q)[1] for q in draws]))
        if metric is None:
            return None
        ends.append(draws[-1])
        metrics.append(metric)
    return {"warmup": warmup, "inits": ends, "metric": "dense_e", "inv_metric": metrics}


def _compile(program: Path) -> str:
    try:
        return _intermediate_code(Source.read(program).text)
    except RuntimeError as error:
        raise BackendError(f"{program} failed to compile:\n{str(error).strip()}") from error


@lru_cache(maxsize=16)
def _intermediate_code(text: str) -> str:
    import stanli

    return str(stanli.stan_to_mir(text))
