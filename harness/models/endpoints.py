"""Several binary endpoints on one set of features: logit P(y = 1) = intercept[e] + x beta[:, e].

A problem has a row for each tested pair of a compound and an endpoint. Its class is 2e for a
negative in endpoint e, and 2e + 1 for a positive, so a class weight is one endpoint's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from harness.core.arrays import Floats, Ints, Points, count, sigmoid
from harness.core.errors import require
from harness.core.parameters import Parameter, Parameters, Positive
from harness.core.task import Data
from harness.models import prior_only
from harness.models.classifier import KnownPosterior
from harness.models.logit_likelihood import log_sigmoid
from harness.models.named_priors import NamedPriors, log_normal

if TYPE_CHECKING:
    from harness.models.cases import Case
    from harness.models.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Endpoints(NamedPriors):
    """The likelihood. A data set fills in `endpoints`."""

    intercept_sd: float = 10.0
    endpoints: Sequence[str] = field(default=(), repr=False, hash=False)

    min_classes: ClassVar[int] = 4

    def for_endpoints(self, names: Sequence[str]) -> Self:
        advice = "List their columns, as in dataset.target=[a,b,c]."
        require(names, f"model={self.label} is for several endpoints. {advice}")
        return replace(self, endpoints=tuple(names))

    @property
    def has_one_mode(self) -> bool:
        """It is log-concave given tau, and tau has a half-normal prior."""
        return True

    def describe(self, n_classes: int) -> str:
        return f"binary endpoints, {self.label}"

    def why_no_sandwich(self) -> str:
        return "it takes no account of what several endpoints share. Fit one endpoint at a time"

    def program(self, n_classes: int) -> str:
        return "endpoints"

    def data(self, problem: "Problem") -> Data:
        (rows, features), (endpoint, y) = problem.x.shape, np.divmod(problem.y, 2)
        sizes = {"N": rows, "D": features, "E": len(self._names(problem.n_classes))}
        table = {"x": problem.x, "endpoint": endpoint + 1, "y": y, "w": problem.weights}
        return sizes | table | {"intercept_sd": float(self.intercept_sd)} | self.settings()

    def reported(self, features: Sequence[str], n_classes: int) -> Parameters:
        found = self.parameters(features, n_classes)
        beta = found.pop("z")
        return found | {"beta": beta}

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        axis = {"endpoint": self._names(n_classes)}
        return {"intercept": Parameter(axis), "z": Parameter({"feature": features} | axis)}

    def log_odds_ratios(self, features: Sequence[str]) -> list[str]:
        return [f"beta[{feature},{name}]" for feature in features for name in self.endpoints]

    def of_endpoint(self, points: Points, at: int) -> Points:
        """One endpoint's draws, as those of a binary model."""
        points = self.with_derived(points)
        return {"intercept": points["intercept"][:, at], "beta": points["beta"][:, :, at].copy()}

    def log_likelihood(self, x: Floats, y: Ints, points: Points) -> Floats:
        return log_sigmoid((2 * (y % 2) - 1)[:, None] * self._logits(x, y // 2, points))

    def above(self, x: Floats, points: Points) -> Floats:
        """An endpoint stands where a cut does."""
        beta = self.with_derived(points)["beta"]
        return sigmoid(np.einsum("nd,pde->nep", x, beta) + points["intercept"].T)

    def probabilities(self, x: Floats, points: Points) -> Floats:
        positive = self.above(x, points)
        return np.stack([1 - positive, positive], axis=2).reshape(len(x), -1, count(points))

    def linear_predictor(self, x: Floats, points: Points) -> Floats:
        """Of the average endpoint."""
        return x @ self.with_derived(points)["beta"].mean(axis=2).T

    def cutpoints(self, points: Points) -> Floats:
        return -points["intercept"]

    def _logits(self, x: Floats, endpoint: Ints, points: Points) -> Floats:
        beta, logits = self.with_derived(points)["beta"], points["intercept"].T[endpoint]
        for at, rows in _rows_of_each(endpoint):
            logits[rows] += x[rows] @ beta[:, :, at].T
        return logits

    def _slopes(self, problem: "Problem", point: Points) -> tuple[Floats, Floats]:
        """The log likelihood's gradient in intercept, and in beta."""
        endpoint, y = np.divmod(problem.y, 2)
        errors = problem.weights * (y - sigmoid(self._logits(problem.x, endpoint, point)[:, 0]))
        by_beta = np.zeros(point["z"].shape[1:])
        for at, rows in _rows_of_each(endpoint):
            by_beta[:, at] = errors[rows] @ problem.x[rows]
        return np.bincount(endpoint, errors, point["z"].shape[2]).astype(np.float64), by_beta

    def _names(self, n_classes: int) -> Sequence[str]:
        return self.endpoints or [str(at + 1) for at in range((n_classes + 1) // 2)]


@dataclass(frozen=True, kw_only=True)
class Separate(Endpoints):
    """No pooling: beta = beta_sd · z, and z ~ Normal(0, 1). A named prior holds for each one."""

    beta_sd: float = 10.0

    def prior_advice(self) -> str:
        return "Sweep model.beta_sd, or try model=pooled."

    def settings(self) -> Data:
        means, sds = self.normals(self.beta_sd)
        return {"pooled": 0, "prior_mean": means, "prior_sd": sds, "tau_sd": 1.0, "noise_sd": 1.0}

    def normal_priors(self) -> dict[str, tuple[str, float, float]]:
        priors = zip(self.features, *self.normals(self.beta_sd), strict=True)
        return {f"beta[{row[0]},{name}]": row for row in priors for name in self.endpoints}

    def with_derived(self, points: Points) -> Points:
        if "beta" in points:
            return points
        means, sds = self.normals(self.beta_sd)
        return points | {"beta": means[:, None] + sds[:, None] * points["z"]}

    def log_prior(self, points: Points) -> Floats:
        total = log_normal(points["intercept"], self.intercept_sd).sum(axis=1)
        return total + log_normal(points["z"], 1).sum(axis=(1, 2))

    def gradient(self, problem: "Problem", point: Points) -> Points:
        by_intercept, by_beta = self._slopes(problem, point)
        return {"intercept": by_intercept, "z": by_beta * self.normals(self.beta_sd)[1][:, None]}

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        first, second = size * rng.permutation([0.6, 1.7]) * rng.uniform(0.95, 1.05, 2)
        return replace(self, intercept_sd=first, beta_sd=second).with_random_priors(rng, size)

    def cases(self, classes: range, seed: int) -> Iterator["Case"]:
        from harness.models.cases import generate, with_named_priors

        yield from generate(self, classes, seed, prior_only=True)
        yield from with_named_priors(self, classes, seed)

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        summary = {"intercept[2]": prior_only.normals(0.8), "beta[x1,2]": prior_only.normals(1.3)}
        return prior_only.known(Separate(intercept_sd=0.8, beta_sd=1.3), 4, lambda: summary)


@dataclass(frozen=True, kw_only=True)
class Pooled(Endpoints):
    """beta[d, e] ~ Normal(shared[d], tau[d]), shared ~ Normal(0, shared_sd), and
    tau ~ HalfNormal(tau_sd). A named prior is one for `shared`.

    It is sampled as beta = shared + tau / stretch · z, with z ~ Normal(0, stretch) and
    stretch = √(1 + (tau / noise_sd)²). That is the non-centred form where the data say little of
    a slope, and the centred one where they say much. `noise_sd` changes only the sampler's speed,
    and is by default a slope's standard error in a typical endpoint.
    """

    shared_sd: float = 1.0
    tau_sd: float = 0.5
    noise_sd: float | None = None

    # A small tau is skewed, but a pilot run learns no better a metric, and is far slower.
    trusts_newton: ClassVar[bool] = True

    def for_problem(self, problem: "Problem") -> Self:
        model = super().for_problem(problem)
        return model if self.noise_sd else replace(model, noise_sd=self._standard_error(problem))

    @property
    def target_accept(self) -> float:
        return 0.9

    def prior_advice(self) -> str:
        return "Sweep model.tau_sd and model.shared_sd, to see how far the answer moves."

    def settings(self) -> Data:
        means, sds = self.normals(self.shared_sd)
        scales = {name: float(getattr(self, name)) for name in ("tau_sd", "noise_sd")}
        return {"pooled": 1, "prior_mean": means, "prior_sd": sds} | scales

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        axis = {"feature": features}
        top = {"shared": Parameter(axis), "tau": Parameter(axis, Positive())}
        return top | super().parameters(features, n_classes)

    def log_odds_ratios(self, features: Sequence[str]) -> list[str]:
        return [f"shared[{feature}]" for feature in features] + super().log_odds_ratios(features)

    def normal_priors(self) -> dict[str, tuple[str, float, float]]:
        priors = zip(self.features, *self.normals(self.shared_sd), strict=True)
        return {f"shared[{row[0]}]": row for row in priors}

    def overview(self, points: Points) -> dict[str, float]:
        return {"mean_tau": float(points["tau"].mean())}

    def with_derived(self, points: Points) -> Points:
        if "beta" in points:
            return points
        scale = points["tau"] / self._stretch(points)
        return points | {"beta": points["shared"][..., None] + scale[..., None] * points["z"]}

    def log_prior(self, points: Points) -> Floats:
        stretch = self._stretch(points)[..., None]
        local = log_normal(points["z"], stretch) - np.log(stretch)
        return self.top_prior(points) + local.sum(axis=(1, 2))

    def top_prior(self, points: Points) -> Floats:
        means, sds = self.normals(self.shared_sd)
        total = log_normal(points["shared"] - means, sds) + log_normal(points["tau"], self.tau_sd)
        return total.sum(axis=1) + log_normal(points["intercept"], self.intercept_sd).sum(axis=1)

    def gradient(self, problem: "Problem", point: Points) -> Points:
        by_intercept, by_beta = self._slopes(problem, point)
        stretch = self._stretch(point)[0]
        by_z = by_beta * (point["tau"][0] / stretch)[:, None]
        by_log_tau = (by_z * point["z"][0]).sum(axis=1) / stretch**2
        by_shared = by_beta.sum(axis=1)
        return {"shared": by_shared, "tau": by_log_tau, "intercept": by_intercept, "z": by_z}

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        names = ("intercept_sd", "shared_sd", "tau_sd", "noise_sd")
        return self.with_random_scales(rng, size, *names).with_random_priors(rng, size)

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        summary = {
            "intercept[2]": prior_only.normals(0.8),
            "shared[x1]": prior_only.normals(1.3),
            "tau[x1]": prior_only.half_normal(0.6),
            "beta[x1,2]": prior_only.normals(np.hypot(1.3, 0.6 * prior_only.HALF_NORMAL)),
        }
        model = Pooled(intercept_sd=0.8, shared_sd=1.3, tau_sd=0.6, noise_sd=1.7)
        return prior_only.known(model, 4, lambda: summary)

    def _stretch(self, points: Points) -> Floats:
        assert self.noise_sd
        return np.hypot(1, points["tau"] / self.noise_sd)

    def _standard_error(self, problem: "Problem") -> float:
        """That of a lone slope near zero, doubled since features are seldom independent."""
        size = 2 * len(self._names(problem.n_classes))
        no, yes = np.bincount(problem.y, problem.weights, size).reshape(-1, 2).T + 0.5
        spread = np.median(problem.x.std(axis=0)) or 1
        return float(f"{2 * np.median(np.sqrt(1 / no + 1 / yes)) / spread:.2g}")


def _rows_of_each(endpoint: Ints) -> Iterator[tuple[int, slice | Ints]]:
    """A data set's rows come an endpoint at a time, and a slice of them copies nothing."""
    for at in np.flatnonzero(np.bincount(endpoint)).tolist():
        rows = np.flatnonzero(endpoint == at)
        yield at, slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
