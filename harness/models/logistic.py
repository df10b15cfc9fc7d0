"""The paper's models: binary or ordinal logistic regression, with a Normal or shrinkage prior."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from harness.core.arrays import Bools, Floats, Points
from harness.core.errors import require
from harness.core.files import digest
from harness.core.parameters import Parameter, Parameters, Positive
from harness.core.task import Data
from harness.models import prior_only
from harness.models.classifier import Classifier, KnownPosterior
from harness.models.endpoints import Separate
from harness.models.logit_likelihood import LogitLikelihood
from harness.models.named_priors import NamedPriors, log_normal

if TYPE_CHECKING:
    from harness.models.cases import Case
    from harness.models.problem import Problem

Prior = Literal["normal", "shrinkage"]


@dataclass(frozen=True, kw_only=True)
class Model(NamedPriors, LogitLikelihood):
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
        super().__post_init__()

    def for_endpoints(self, names: Sequence[str]) -> Classifier:
        if not names or self.prior != "normal":
            return super().for_endpoints(names)
        alike = Separate(intercept_sd=self.intercept_sd, beta_sd=self.beta_sd, priors=self.priors)
        return alike.for_endpoints(names)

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
        return f"{'binary' if n_classes == 2 else 'ordinal'}, {self.prior} prior"

    def sandwich_caution(self) -> str | None:
        if self.prior == "normal":
            return None
        return "sandwich intervals are unsafe where a shrinkage prior dominates the data"

    def program(self, n_classes: int) -> str:
        return ("binary" if n_classes == 2 else "ordinal") + "_priors" * bool(self.priors)

    def prior_advice(self) -> str:
        if self.prior == "shrinkage":
            return "Sweep model.sigma_sd, to see how far the answer moves."
        return "Sweep model.beta_sd, choose fewer features, or try model=horseshoe."

    def normal_priors(self) -> dict[str, tuple[str, float, float]]:
        priors = zip(self.features, *self.normals(self.beta_sd), strict=True)
        return {f"beta[{row[0]}]": row for row in compress(priors, self._is_normal)}

    def settings(self) -> Data:
        named = self.named_data(self.beta_sd) if self.priors else {}
        return {"shrinkage": int(self.prior == "shrinkage"), **self.scales, **named}

    def fingerprint(self, problem: "Problem") -> str:
        """Stored runs and baselines hold this, so it must not change."""
        described = [problem.n_classes, problem.features, self.prior, self.scales]
        described += [self.priors] if self.priors else []
        return digest(problem.x, problem.y, problem.weights, described)

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        found = super().parameters(features, n_classes)
        if self.prior == "shrinkage":
            found |= {"mu": Parameter(), "sigma": Parameter(constraint=Positive())}
        return found

    def log_prior(self, points: Points) -> Floats:
        if self.prior == "normal":
            return self.top_prior(points)
        beta = points["beta"][:, ~self.is_named] if self.priors else points["beta"]
        mu, sigma = points["mu"], points["sigma"]
        laplace = -np.abs(beta - mu[:, None]).sum(axis=1) / sigma - beta.shape[1] * np.log(sigma)
        return self.top_prior(points) + laplace

    def top_prior(self, points: Points) -> Floats:
        total = self.log_prior_of_cuts(points, self.intercept_sd, self.cutpoint_sd)
        if self.priors:
            means, sds = self.normals(self.beta_sd)
            total += log_normal(points["beta"] - means, sds)[:, self._is_normal].sum(axis=1)
        elif self.prior == "normal":
            total += log_normal(points["beta"], self.beta_sd).sum(axis=1)
        if self.prior == "shrinkage":
            total += log_normal(points["mu"], self.mu_sd)
            total += log_normal(points["sigma"], self.sigma_sd)
        return total

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        """No scale is 1 or equals another, so that a swap or a square shows."""
        drawn = size * rng.permutation([0.6, 0.8, 1.3, 1.7, 2.3]) * rng.uniform(0.95, 1.05, 5)
        scales: dict[str, Any] = dict(zip(self.scales, drawn.tolist(), strict=False))
        model = replace(self, **scales)
        return model.with_random_priors(rng, size) if self.priors else model

    def cases(self, classes: range, seed: int) -> Iterator["Case"]:
        from harness.models.cases import generate, with_named_priors

        yield from generate(self, classes, seed, prior_only=self.prior != "normal")
        if self.priors:
            yield from with_named_priors(self, classes, seed)

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        from harness.models.logistic_exact import known_posteriors

        if not self.priors:
            return known_posteriors(self.prior, n_classes > 2)
        named = {"x1": {"mean": -0.7, "sd": 1.7}}
        model = replace(self, intercept_sd=0.8, cutpoint_sd=0.6, sigma_sd=1.3, priors=named)
        summary = prior_only.of_cuts(n_classes, 0.8, 0.6)
        summary["beta[x1]"] = prior_only.normals(1.7, mean=-0.7)
        if self.prior == "shrinkage":
            summary["sigma"] = prior_only.half_normal(1.3)
        return prior_only.known(model, n_classes, lambda: summary)

    @property
    def _is_normal(self) -> Bools:
        return self.is_named | (self.prior == "normal")
