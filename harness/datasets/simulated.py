"""A seeded generator whose true coefficients are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from harness.core.arrays import Floats
from harness.core.errors import require
from harness.datasets.source import Source
from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.tables.frames import table_from_frame
from harness.tables.limits import MAX_CLASSES, check_features, check_size

# The sd of the linear predictor, whatever the number of features: an AUC of about 0.82.
SIGNAL = 1.5


@dataclass(frozen=True, kw_only=True)
class Simulated(Source):
    """Independent standard normal predictors, and labels drawn from the model itself.

    `prevalence` is the expected share of the highest class. The others share the rest equally.
    """

    rows: int = 200
    features: int = 3
    classes: int = 2
    prevalence: float = 0.15
    seed: int = 1
    standardize: bool = True

    def __post_init__(self) -> None:
        require(self.rows >= 2, f"dataset.rows must be at least 2, not {self.rows}")
        require(self.features >= 1, f"dataset.features must be at least 1, not {self.features}")
        require(
            2 <= self.classes <= MAX_CLASSES,
            f"dataset.classes must be from 2 to {MAX_CLASSES}, not {self.classes}",
        )
        require(
            0 < self.prevalence < 1,
            f"dataset.prevalence must be between 0 and 1, not {self.prevalence}",
        )
        require(self.seed >= 0, f"dataset.seed must not be negative, but is {self.seed}")
        check_features(self.features)
        check_size("The simulated data set", self.rows, self.features)

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        beta, cutpoints = _beta(self.features), _cutpoints(self.classes, self.prevalence)
        random = np.random.default_rng(self.seed)
        x = random.standard_normal((self.rows, self.features))
        y = np.searchsorted(cutpoints, x @ beta + random.logistic(size=self.rows))
        require(
            len(np.unique(y)) == self.classes,
            f"A class drew none of the {self.rows} simulated rows. "
            "Raise dataset.rows, or change dataset.prevalence or dataset.seed.",
        )
        frame = pd.DataFrame(x, columns=[f"x{at + 1}" for at in range(self.features)]).assign(y=y)
        table = table_from_frame(frame, "The simulated data set")
        recipe = Recipe(target="y", standardize=self.standardize)
        return build_dataset("simulated", table, recipe, group=group, weight=weight)


def true_parameters(source: Simulated) -> dict[str, Floats]:
    """`beta`, and `intercept` or `cutpoint`, for the raw predictors (`standardize=False`)."""
    beta, cutpoints = _beta(source.features), _cutpoints(source.classes, source.prevalence)
    if source.classes == 2:
        return {"intercept": np.asarray(-cutpoints[0]), "beta": beta}
    return {"beta": beta, "cutpoint": cutpoints}


def _beta(features: int) -> Floats:
    """Alternating signs and falling sizes."""
    beta = (-1.0) ** np.arange(features) / np.sqrt(np.arange(1, features + 1))
    return SIGNAL * beta / np.linalg.norm(beta)


def _cutpoints(classes: int, prevalence: float) -> Floats:
    """Invert P(y <= k) = E σ(cutpoint - η), for a normal η, on a fine grid."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    grid = np.linspace(-25, 25, 5001)
    below = 1 / (1 + np.exp(SIGNAL * nodes - grid[:, None])) @ (weights / weights.sum())
    return np.interp((1 - prevalence) * np.arange(1, classes) / (classes - 1), below, grid)
