"""The regularised horseshoe (Piironen and Vehtari 2017), for more features than events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.errors import require
from harness.core.parameters import Parameter, Parameters, Positive
from harness.core.task import Data
from harness.models import prior_only
from harness.models.classifier import KnownPosterior
from harness.models.logit_likelihood import LogitLikelihood
from harness.models.named_priors import NamedPriors, log_normal

if TYPE_CHECKING:
    from harness.models.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Horseshoe(NamedPriors, LogitLikelihood):
    """beta = z · s / √(1 + (s / slab_sd)²), where s = tau · lambda.

    z ~ Normal(0, 1), lambda ~ HalfCauchy(1) and tau ~ HalfNormal(tau_sd). Unless it is given,
    tau_sd is p / (D - p) · 2 / √N, where p is `relevant`, or at most half the D features.
    """

    relevant: float = 5.0
    slab_sd: float = 2.5
    tau_sd: float | None = None
    intercept_sd: float = 10.0
    cutpoint_sd: float = 20.0

    is_nearly_normal: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.relevant > 0, f"model.relevant must be positive, not {self.relevant}")

    def for_problem(self, problem: "Problem") -> Self:
        model = super().for_problem(problem)
        if model.tau_sd is not None:
            return model
        others = max(1, int((~model.is_named).sum()))
        relevant, rows = min(self.relevant, others / 2), max(1, problem.weights.sum().round(6))
        return replace(model, tau_sd=float(relevant / (others - relevant) * 2 / math.sqrt(rows)))

    @property
    def target_accept(self) -> float:
        return 0.95

    def describe(self, n_classes: int) -> str:
        return f"{'binary' if n_classes == 2 else 'ordinal'}, horseshoe prior"

    def why_no_sandwich(self) -> str:
        return "a horseshoe's posterior is far from normal, and the sandwich rescales a normal one"

    def prior_advice(self) -> str:
        return "Sweep model.relevant, to see how far the answer moves."

    def program(self, n_classes: int) -> str:
        return "binary_horseshoe" if n_classes == 2 else "ordinal_horseshoe"

    def settings(self) -> Data:
        names = ("slab_sd", "tau_sd", "intercept_sd", "cutpoint_sd")
        return {name: float(getattr(self, name)) for name in names} | self.named_data(1)

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        found = self.reported(features, n_classes)
        axes = found.pop("beta").axes
        return found | {"z": Parameter(axes), "lambda": Parameter(axes, Positive())}

    def reported(self, features: Sequence[str], n_classes: int) -> Parameters:
        """Not lambda, which has no mean."""
        return super().parameters(features, n_classes) | {"tau": Parameter(constraint=Positive())}

    def normal_priors(self) -> dict[str, tuple[str, float, float]]:
        given = (self.priors or {}).items()
        return {f"beta[{name}]": (name, prior["mean"], prior["sd"]) for name, prior in given}

    def with_derived(self, points: Points) -> Points:
        if "beta" in points:
            return points
        scale = points["tau"][:, None] * points["lambda"]
        means, sds = self.normals(1)
        sds = np.where(self.is_named, sds, scale / np.hypot(1, scale / self.slab_sd))
        return points | {"beta": means + sds * points["z"]}

    def log_prior(self, points: Points) -> Floats:
        local = log_normal(points["z"][:, ~self.is_named], 1).sum(axis=1)
        return self.top_prior(points) + local - np.log1p(points["lambda"] ** 2).sum(axis=1)

    def top_prior(self, points: Points) -> Floats:
        assert self.tau_sd
        total = log_normal(points["z"][:, self.is_named], 1).sum(axis=1)
        total += log_normal(points["tau"], self.tau_sd)
        return total + self.log_prior_of_cuts(points, self.intercept_sd, self.cutpoint_sd)

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        names = ("slab_sd", "tau_sd", "intercept_sd", "cutpoint_sd")
        return self.with_random_scales(rng, size, *names).with_random_priors(rng, size)

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        model = Horseshoe(slab_sd=1.3, tau_sd=1.7, intercept_sd=0.8, cutpoint_sd=0.6)

        def summary() -> prior_only.Summary:
            scale = np.outer(1.7 * prior_only.HALF_NORMAL, prior_only.HALF_CAUCHY).ravel()
            return prior_only.of_cuts(n_classes, 0.8, 0.6) | {
                "tau": prior_only.half_normal(1.7),
                "beta[x1]": prior_only.normals(scale / np.hypot(1, scale / 1.3)),
            }

        return prior_only.known(model, n_classes, summary)
