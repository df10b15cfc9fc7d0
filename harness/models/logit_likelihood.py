"""The cumulative logit likelihood: P(y > k) = σ(xβ - cutpoint[k]).

With two classes it is logistic regression, whose one cut lies at -intercept.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from harness.core.arrays import Floats, Ints, Points, sigmoid
from harness.core.parameters import Ordered, Parameter, Parameters
from harness.models.classifier import Classifier

if TYPE_CHECKING:
    from harness.models.problem import Problem


class LogitLikelihood(Classifier):
    """A model that derives from this adds a prior, and the name of its program."""

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        beta = Parameter({"feature": features})
        if n_classes == 2:
            return {"intercept": Parameter(), "beta": beta}
        return {"beta": beta, "cutpoint": Parameter({"cut": range(1, n_classes)}, Ordered())}

    def log_odds_ratios(self, features: Sequence[str]) -> list[str]:
        return [f"beta[{feature}]" for feature in features]

    def linear_predictor(self, x: Floats, points: Points) -> Floats:
        return x @ self.with_derived(points)["beta"].T

    def log_prior_of_cuts(self, points: Points, intercept_sd: float, cutpoint_sd: float) -> Floats:
        sd = intercept_sd if "intercept" in points else cutpoint_sd
        return -0.5 * ((self.cutpoints(points) / sd) ** 2).sum(axis=1)

    def cutpoints(self, points: Points) -> Floats:
        return points["cutpoint"] if "cutpoint" in points else -points["intercept"][:, None]

    def above(self, x: Floats, points: Points) -> Floats:
        return sigmoid(self.linear_predictor(x, points)[:, None, :] - self.cutpoints(points).T)

    def log_likelihood(self, x: Floats, y: Ints, points: Points) -> Floats:
        """Finite for any finite linear predictor."""
        cuts, eta = self.cutpoints(points).T, self.linear_predictor(x, points)
        result = np.zeros_like(eta)
        for k in np.unique(y):
            rows = y == k
            if k < len(cuts):
                result[rows] += log_sigmoid(cuts[k] - eta[rows])
            if k > 0:
                result[rows] += log_sigmoid(eta[rows] - cuts[k - 1])
            if 0 < k < len(cuts):
                result[rows] += np.log(-np.expm1(cuts[k - 1] - cuts[k]))
        return result

    def scored_parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        every = self.parameters(features, n_classes)
        return {name: every[name] for name in ("beta", "cutpoint", "intercept") if name in every}

    def scores(self, problem: "Problem", point: Points) -> Floats:
        cuts = self.cutpoints(point)[0]
        edges = np.concatenate([[-np.inf], cuts, [np.inf]])
        below, above = edges[problem.y], edges[problem.y + 1]
        eta = self.linear_predictor(problem.x, point)[:, 0]
        too_high, too_low = sigmoid(eta - above), sigmoid(below - eta)
        squeeze = 1 / np.expm1(above - below)
        by_edge = np.zeros((len(eta), len(edges)))
        by_edge[np.arange(len(eta)), problem.y] = -too_low - squeeze
        by_edge[np.arange(len(eta)), problem.y + 1] = too_high + squeeze
        # A free coordinate moves its own cut and every later one.
        by_free = by_edge[:, -2:0:-1].cumsum(axis=1)[:, ::-1] * np.concatenate([[1], np.diff(cuts)])
        sign = -1 if "intercept" in point else 1
        return np.hstack([problem.x * (too_low - too_high)[:, None], sign * by_free])


def log_sigmoid(z: Floats) -> Floats:
    return np.minimum(z, 0) - np.log1p(np.exp(-np.abs(z)))
