"""Fits of a user's own program, which have no reference density."""

from dataclasses import replace
from typing import Any

from harness.analysis.diagnostics import diagnose
from harness.core.files import digest
from harness.core.own_backend import OwnBackend
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.execution.cache import Cache
from harness.execution.runner import Runner
from harness.execution.sampled import Sampled


class OwnRunner(Runner):
    backend: OwnBackend

    def fit(self, problem: Any, sampler: Sampler, cache: Cache | None = None) -> Sampled:
        """`problem` is an `OwnTask`, here and below."""
        return super().fit(problem, sampler, cache)

    def key(self, problem: Any, sampler: Sampler) -> str:
        program = self.backend.program_hash(problem)
        return digest(super().key(problem, sampler), program, problem.kept)

    def _sample(self, problem: Any, sampler: Sampler) -> Sampled:
        """A number that cannot move, like a correlation matrix's diagonal, has no R-hat."""
        fit = super()._sample(problem, sampler)
        rows = fit.parameters.items()
        moving = {name: row for name, row in rows if row["sd"] > 1e-13 * abs(row["mean"])}
        if not moving:
            return fit
        diagnostics = fit.diagnostics | diagnose(fit.posterior, moving, sampler.max_treedepth)
        return replace(fit, parameters=moving, diagnostics=diagnostics)

    def _completed(self, problem: Any, posterior: Posterior) -> tuple[Posterior, Posterior]:
        return posterior, posterior

    def _density_residual(self, problem: Any, posterior: Posterior) -> float:
        """With no reference there is no fault to find. A cell reports no residual."""
        return 0.0
