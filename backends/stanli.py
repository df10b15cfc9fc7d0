"""The Stan programs on stanli, which needs no C++ compiler."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from backends.stan_programs import (
    Source,
    StanProgramBackend,
    read_posterior,
    stan_data,
    stan_values,
)
from backends.versions import installed, why_missing
from harness.core.errors import BackendError

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.problem import Problem
    from harness.core.sampler import Sampler


@dataclass
class StanliBackend(StanProgramBackend):
    name: ClassVar[str] = "stanli"

    def why_unavailable(self) -> str | None:
        return why_missing("stanli")

    def versions(self) -> dict[str, str]:
        return installed("stanli")

    def sources(self) -> list[Path]:
        return list(dict.fromkeys([Path(__file__), *super().sources()]))

    def start(self, cores: int) -> None:
        import stanli  # noqa: F401

        self._cores = cores

    def prepare(self, problem: "Problem") -> None:
        _compile(self.program(problem))

    def sample(self, problem: "Problem", sampler: "Sampler") -> "Posterior":
        import numpy as np
        import stanli

        model = self.model(problem)
        try:
            fit = model.sample(
                chains=sampler.chains,
                parallel_chains=min(self._cores, sampler.chains),
                seed=sampler.seed,
                warmup=sampler.warmup,
                samples=sampler.draws,
                delta=sampler.acceptance(problem.model),
                max_depth=sampler.max_treedepth,
                refresh=0,
            )
        except RuntimeError as error:
            raise BackendError(f"stanli could not sample: {error}") from error
        table = np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)
        return read_posterior(problem, [*stanli.SAMPLER_COLUMNS, *fit.names], table)

    def log_density(self, problem: "Problem", points: "Points") -> "Floats":
        import numpy as np

        from harness.core.transforms import log_jacobian

        model = self.model(problem)
        try:
            free = [model.unconstrain(values) for values in stan_values(points)]
            return np.array([model.log_prob_grad(q)[0] for q in free]) - log_jacobian(points)
        except (RuntimeError, ValueError) as error:
            raise BackendError(f"stanli could not evaluate the density: {error}") from error

    def model(self, problem: "Problem") -> Any:
        """A `stanli.Model` that holds this problem's data."""
        import stanli

        program = self.program(problem)
        compiled = _compile(program)
        try:
            return stanli.Model(mir=compiled, data=stan_data(problem))
        except RuntimeError as error:
            raise BackendError(f"stanli could not load {program} with its data: {error}") from error


def _compile(program: Path) -> str:
    try:
        return _intermediate_code(Source.read(program).text)
    except RuntimeError as error:
        raise BackendError(f"{program} failed to compile:\n{str(error).strip()}") from error


@lru_cache(maxsize=16)
def _intermediate_code(text: str) -> str:
    import stanli

    return str(stanli.stan_to_mir(text))
