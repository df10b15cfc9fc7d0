"""A seeded generator whose true coefficients are known."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.datasets.source import Source
from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.tables.frames import table_from_frame
from harness.tables.limits import MAX_CLASSES, check_features, check_size

# The sd of the linear predictor, whatever the number of features: an AUC of about 0.82.
SIGNAL = 1.5
MAX_SIGNAL = 6  # past which the grid of `_share_below` is too short and too coarse


@dataclass(frozen=True, kw_only=True)
class Generated(Source):
    """A source that can draw more rows, and more data sets, and that knows the truth."""

    prevalence: float
    seed: int = 1
    standardize: bool = True

    def __post_init__(self) -> None:
        require(self.shape[0] >= 2, f"dataset.rows must be at least 2, not {self.shape[0]}")
        require(
            0 < self.prevalence < 1,
            f"dataset.prevalence must be between 0 and 1, not {self.prevalence}",
        )
        require(self.seed >= 0, f"dataset.seed must not be negative, but is {self.seed}")
        check_size("The simulated data set", *self.shape[:2])

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, int]:
        """Rows, features and classes."""

    @abstractmethod
    def draw(self, random: np.random.Generator, rows: int) -> tuple[Floats, Ints]: ...

    @abstractmethod
    def truth(self) -> dict[str, Floats]: ...

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        rows, features, classes = self.shape
        x, y = self.draw(np.random.default_rng(self.seed), rows)
        require(
            len(np.unique(y)) == classes,
            f"A class drew none of the {rows} simulated rows. "
            "Raise dataset.rows, or change dataset.prevalence or dataset.seed.",
        )
        frame = pd.DataFrame(x, columns=[f"x{at + 1}" for at in range(features)]).assign(y=y)
        table = table_from_frame(frame, "The simulated data set")
        recipe = Recipe(target="y", standardize=self.standardize)
        dataset = build_dataset("simulated", table, recipe, group=group, weight=weight)
        # New rows would lack the groups and the weights.
        return dataset if group or weight else replace(dataset, generator=self)

    def reloaded(self, seed: int) -> Dataset:
        return replace(self, seed=seed).load()


@dataclass(frozen=True, kw_only=True)
class Simulated(Generated):
    """Independent standard normal predictors, and labels drawn from the model itself.

    `prevalence` is the expected share of the highest class. The others share the rest equally.
    """

    rows: int = 200
    features: int = 3
    classes: int = 2
    prevalence: float = 0.15
    slopes: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        require(self.features >= 1, f"dataset.features must be at least 1, not {self.features}")
        require(
            2 <= self.classes <= MAX_CLASSES,
            f"dataset.classes must be from 2 to {MAX_CLASSES}, not {self.classes}",
        )
        slopes = list(self.slopes or ())
        require(
            len(slopes) <= self.features and np.linalg.norm(slopes) <= MAX_SIGNAL,
            f"dataset.slopes takes up to {self.features} numbers, whose squares sum to at most "
            f"{MAX_SIGNAL**2}, not {slopes}",
        )
        check_features(self.features)
        super().__post_init__()

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rows, self.features, self.classes

    def draw(self, random: np.random.Generator, rows: int) -> tuple[Floats, Ints]:
        x = random.standard_normal((rows, self.features))
        return x, np.searchsorted(self._cutpoints, x @ self._beta + random.logistic(size=rows))

    def truth(self) -> dict[str, Floats]:
        if self.classes == 2:
            return {"intercept": np.asarray(-self._cutpoints[0]), "beta": self._beta}
        return {"beta": self._beta, "cutpoint": self._cutpoints}

    @cached_property
    def _beta(self) -> Floats:
        """Unless they are given: alternating signs and falling sizes."""
        if self.slopes is not None:
            return np.pad(np.array(self.slopes, float), (0, self.features - len(self.slopes)))
        beta = (-1.0) ** np.arange(self.features) / np.sqrt(np.arange(1, self.features + 1))
        return SIGNAL * beta / np.linalg.norm(beta)

    @property
    def _cutpoints(self) -> Floats:
        signal = SIGNAL if self.slopes is None else float(np.linalg.norm(self.slopes))
        shares = (1 - self.prevalence) * np.arange(1, self.classes) / (self.classes - 1)
        return np.interp(shares, *_share_below(signal))


@cache
def _share_below(signal: float) -> tuple[Floats, Floats]:
    """P(y <= k) = E σ(cutpoint - η), for a normal η; and the fine grid of cutpoints."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    grid = np.linspace(-25, 25, 5001)
    return 1 / (1 + np.exp(signal * nodes - grid[:, None])) @ (weights / weights.sum()), grid
