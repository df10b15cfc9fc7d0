"""Binary regression with a Cauchy link, whose heavy tails forgive a mislabelled row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from harness.core.arrays import Floats, Ints, Points
from harness.core.parameters import Parameter, Parameters
from harness.models.classifier import Classifier


@dataclass(frozen=True, kw_only=True)
class Cauchit(Classifier):
    """P(y = 1) = 1/2 + arctan(level + x slope) / π."""

    max_classes = 2
    slope_sd: float = 5.0

    def program(self, n_classes: int) -> str:
        return "cauchit"

    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        return {"level": Parameter(), "slope": Parameter({"feature": features})}

    def log_prior(self, points: Points) -> Floats:
        slopes = ((points["slope"] / self.slope_sd) ** 2).sum(axis=1)
        return -(slopes + (points["level"] / 10) ** 2) / 2

    def linear_predictor(self, x: Floats, points: Points) -> Floats:
        return x @ points["slope"].T

    def cutpoints(self, points: Points) -> Floats:
        return -points["level"][:, None]

    def above(self, x: Floats, points: Points) -> Floats:
        return _cdf(points["level"] + self.linear_predictor(x, points))[:, None]

    def log_likelihood(self, x: Floats, y: Ints, points: Points) -> Floats:
        sign = 2 * y[:, None] - 1
        return np.log(_cdf(sign * (points["level"] + self.linear_predictor(x, points))))

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        return type(self)(slope_sd=size * rng.uniform(1.2, 2))


def _cdf(z: Floats) -> Floats:
    """In this form it keeps its digits far below zero."""
    return np.arctan2(1, -z) / np.pi
