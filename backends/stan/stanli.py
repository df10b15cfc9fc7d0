"""The Stan programs on stanli, which needs no C++ compiler."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from backends.stan.arrays import METRICS, read_posterior, stan_data, stan_values
from backends.stan.backend import StanProgramBackend
from backends.stan.sources import Source
from backends.versions import installed, why_missing
from harness.core.errors import BackendError
from harness.core.sampler import Metric, check_metric

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.own_backend import OwnBackend
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task
    from harness.core.warm_up import Guide


@dataclass
class StanliBackend(StanProgramBackend):
    name: ClassVar[str] = "stanli"
    metric: Metric | None = None  # It overrides `sampler.metric`.

    def __post_init__(self) -> None:
        super().__post_init__()
        check_metric("backend.metric", self.metric)

    def why_unavailable(self) -> str | None:
        return why_missing("stanli")

    def for_own_programs(self) -> "OwnBackend":
        from backends.stan.own import OwnStanli

        return OwnStanli(self)

    def versions(self) -> dict[str, str]:
        return installed("stanli")

    def sources(self) -> list[Path]:
        return [Path(__file__), *super().sources()]

    def start(self, cores: int) -> None:
        import stanli  # noqa: F401

        self._cores = cores

    def prepare(self, task: "Task") -> None:
        _compile(self.program(task))

    def sample(self, task: "Task", sampler: "Sampler") -> "Posterior":
        return super().sample(task, replace(sampler, metric=self.metric or sampler.metric))

    def run_nuts(self, task: "Task", sampler: "Sampler", guide: "Guide | None") -> "Posterior":
        import numpy as np
        import stanli

        model = self.model(task)
        free = partial(_free, model, Source.read(self.program(task)))
        try:
            fit = model.sample(
                chains=sampler.chains,
                parallel_chains=min(self._cores, sampler.chains),
                seed=sampler.seed,
                warmup=sampler.warmup,
                samples=sampler.draws,
                delta=sampler.acceptance(task),
                max_depth=sampler.max_treedepth,
                metric=METRICS[sampler.metric],
                inv_metric=guide and guide.inverse_metric(sampler.metric, free),
                inits=guide and free(guide.starts),
                refresh=0,
            )
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"stanli could not sample: {error}") from error
        table = np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)
        return read_posterior(task, [*stanli.SAMPLER_COLUMNS, *fit.names], table)

    def log_density(self, task: "Task", points: "Points") -> "Floats":
        import numpy as np

        from harness.core.parameters import log_jacobian

        model, source = self.model(task), Source.read(self.program(task))
        try:
            own = np.array([model.log_prob_grad(q)[0] for q in _free(model, source, points)])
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


def _free(model: Any, source: Source, points: "Points") -> "Floats":
    import numpy as np

    return np.array([model.unconstrain(values) for values in stan_values(source, points)])


def _compile(program: Path) -> str:
    try:
        return _intermediate_code(Source.read(program).text)
    except RuntimeError as error:
        raise BackendError(f"{program} failed to compile:\n{str(error).strip()}") from error


@lru_cache(maxsize=16)
def _intermediate_code(text: str) -> str:
    import stanli

    return str(stanli.stan_to_mir(text))
