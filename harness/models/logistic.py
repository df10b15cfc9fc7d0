"""The paper's models: binary or ordinal logistic regression, with a Normal or shrinkage prior."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.errors import require
from harness.core.files import digest
from harness.core.parameters import Parameter, Parameters, Positive
from harness.core.task import Data
from harness.models.classifier import KnownPosterior
from harness.models.logit_likelihood import LogitLikelihood

if TYPE_CHECKING:
    from harness.models.cases import Case
    from harness.models.problem import Problem

Prior = Literal["normal", "shrinkage"]


@dataclass(frozen=True, kw_only=True)
class Model(LogitLikelihood):
    """Priors. Every scale is a standard deviation, and reaches the backends as data.

    `normal`: beta ~ Normal(0, beta_sd).
    `shrinkage`: beta ~ Laplace(mu, sigma), mu ~ Normal(0, mu_sd), sigma ~ HalfNormal(sigma_sd).
    """

    prior: Prior = "normal"
    intercept_sd: float = 10.0
    cutpoint_sd: float = 20.0
    beta_sd: float = 10.0
    mu_sd: float = 2.0
    sigma_sd: float = 0.2

    def __post_init__(self) -> None:
        require(
            self.prior in ("normal", "shrinkage"),
            f"model.prior must be normal or shrinkage, not {self.prior!r}",
        )
        for name, scale in self.scales.items():
            require(0 < scale < math.inf, f"model.{name} must be positive and finite, not {scale}")

    @property
    def scales(self) -> dict[str, float]:
        names = (field.name for field in fields(self) if field.name.endswith("_sd"))
        return {name: float(getattr(self, name)) for name in names}

    @property
    def label(self) -> str:
        return self.prior

    @property
    def target_accept(self) -> float:
        """The Laplace prior's kink needs small steps."""
        return 0.95 if self.prior == "shrinkage" else 0.8

    @property
    def has_one_mode(self) -> bool:
        return self.prior == "normal"

    def describe(self, n_classes: int) -> str:
        return f"{self.program(n_classes)}, {self.prior} prior"

    def sandwich_caution(self) -> str | None:
        if self.prior == "normal":
            return None
        return "sandwich intervals are unsafe where a shrinkage prior dominates the data"

    def program(self, n_classes: int) -> str:
        return "binary" if n_classes == 2 else "ordinal"

    def settings(self) -> Data:
        return {"shrinkage": int(self.prior == "shrinkage"), **self.scales}

    def fingerprint(self, problem: "Problem") -> str:
        """Stored runs and baselines hold this, so it must not change."""
        described = [problem.n_classes, problem.features, self.prior, self.scales]
        return digest(problem.x, problem.y, problem.weights, described)

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        found = super().parameters(features, n_classes)
        if self.prior == "shrinkage":
            found |= {"mu": Parameter(), "sigma": Parameter(constraint=Positive())}
        return found

    def log_prior(self, points: Points) -> Floats:
        beta = points["beta"]
        if self.prior == "normal":
            total = _log_normal(beta, self.beta_sd).sum(axis=1)
        else:
            mu, sigma = points["mu"], points["sigma"]
            total = -np.abs(beta - mu[:, None]).sum(axis=1) / sigma - beta.shape[1] * np.log(sigma)
            total += _log_normal(mu, self.mu_sd) + _log_normal(sigma, self.sigma_sd)
        if "intercept" in points:
            return total + _log_normal(points["intercept"], self.intercept_sd)
        return total + _log_normal(points["cutpoint"], self.cutpoint_sd).sum(axis=1)

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        """No scale is 1 or equals another, so that a swap or a square shows."""
        drawn = size * rng.permutation([0.6, 0.8, 1.3, 1.7, 2.3]) * rng.uniform(0.95, 1.05, 5)
        scales: dict[str, Any] = dict(zip(self.scales, drawn.tolist(), strict=False))
        return replace(self, **scales)

    def cases(self, classes: range, seed: int) -> Iterator["Case"]:
        from harness.models.cases import generate

        return generate(self, classes, seed, prior_only=self.prior != "normal")

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        from harness.models.logistic_exact import known_posteriors

        return known_posteriors(self.prior, n_classes > 2)


def _log_normal(value: Floats, sd: float) -> Floats:
    return -0.5 * (value / sd) ** 2
