"""Data sets from a known model, and the whole population that they come from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri
from scipy.stats import qmc

from harness.core.arrays import Floats
from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.execution import validation as v
from harness.models.weightings import InverseFrequency, Smote, Undersample, Weighting
from harness.tables.frames import table_from_frame

SCHEMES: dict[str, v.Validation] = {
    "in_sample": v.InSample(),
    "holdout": v.Holdout(),
    "kfold": v.KFold(),
    "loo": v.PsisLoo(),
    "loo_exact": v.ExactLoo(),
}
SIGNALS = {"noise": 0.0, "signal": 1.5}  # the sd of the linear predictor
# The share of the variance, in the predictors and in the labels' noise, that a group has in common.
SHARED = 0.3
_LEAST_A_CLASS = 4
_REFITS = ("holdout", "kfold")


@dataclass(frozen=True)
class Scenario:
    rows: int
    shares: tuple[float, ...]  # expected, of each class
    features: int
    datasets: int  # that go through the validation schemes
    more_fits: int = 100  # further data sets, for the slopes' intervals alone, which cost little
    groups: int | None = None
    signal: float = 0.0
    schemes: tuple[str, ...] = ("in_sample", "holdout", "kfold", "loo")
    weighting: Weighting = field(default_factory=InverseFrequency)
    endpoints: int = 0  # They have the same slopes, and are pooled.

    def with_signal(self, signal: float) -> "Scenario":
        """Noise is where claims go wrong, so signal gets only half the data sets."""
        datasets = max(self.datasets // 2, min(self.datasets, 25)) if signal else self.datasets
        return replace(self, signal=signal, datasets=datasets)

    @property
    def beta(self) -> Floats:
        return np.full(self.features, self.signal / np.sqrt(self.features))

    @cached_property
    def population(self) -> Floats:
        """Predictors that fill the space evenly, so that a mean over them is nearly exact."""
        return ndtri(qmc.Sobol(self.features, seed=0).random(2048))

    @cached_property
    def cutpoints(self) -> Floats:
        eta = self.population @ self.beta

        def cut(share: float) -> float:
            return float(brentq(lambda at: expit(at - eta).mean() - share, -20, 20))

        return np.array([cut(share) for share in np.cumsum(self.shares)[:-1]])

    @cached_property
    def probabilities(self) -> Floats:
        """Population × classes. Groups leave them as they are."""
        below = expit(self.cutpoints - (self.population @ self.beta)[:, None])
        return np.diff(below, prepend=0, append=1)

    def draw(self, rng: np.random.Generator) -> Dataset:
        group = np.arange(self.rows) % (self.groups or self.rows)
        while True:
            own, shared = rng.standard_normal((2, self.rows, self.features + 1))
            normal = np.sqrt(1 - SHARED) * own + np.sqrt(SHARED) * shared[group]
            x, noise = normal[:, 1:], logit(ndtr(normal[:, 0]))
            y = np.searchsorted(self.cutpoints, x @ self.beta + noise)
            if np.bincount(y, minlength=len(self.shares)).min() >= _LEAST_A_CLASS:
                break
        frame = pd.DataFrame(x).add_prefix("x").assign(y=y)
        for at in range(1, self.endpoints):
            frame[f"y{at}"] = 1 * (x @ self.beta + rng.logistic(size=self.rows) > self.cutpoints[0])
        table = table_from_frame(frame.assign(group=group) if self.groups else frame)
        recipe = Recipe(target=list(frame.columns[self.features :]), standardize=False)
        column = "group" if self.groups else None
        return build_dataset("simulated", table, recipe, group=column, weight=None)


SCENARIOS = {
    "13 in 100, 1 feature": Scenario(100, (0.87, 0.13), 1, 250),
    "13 in 100, exact": Scenario(100, (0.87, 0.13), 1, 30, 0, schemes=("loo_exact",)),
    "13 in 100, 8 features": Scenario(100, (0.87, 0.13), 8, 100),
    "30 in 200": Scenario(200, (0.85, 0.15), 3, 100),
    "3% of 2,000": Scenario(2000, (0.97, 0.03), 2, 50),
    "0.5% of 10,000": Scenario(10_000, (0.995, 0.005), 2, 25, 75, schemes=("holdout", "kfold")),
    "4 groups": Scenario(240, (0.8, 0.2), 2, 10, groups=4, schemes=("holdout", "loo")),
    "8 groups": Scenario(240, (0.8, 0.2), 2, 10, groups=8),
    "20 groups": Scenario(240, (0.8, 0.2), 2, 120, groups=20),
    "40 groups": Scenario(240, (0.8, 0.2), 2, 100, groups=40),
    "ordinal, 90/7/3% of 500": Scenario(500, (0.9, 0.07, 0.03), 2, 60),
    **{
        f"30 in 200, {name}": Scenario(
            200, (0.85, 0.15), 3, 100, 0, schemes=_REFITS, weighting=rival
        )
        for name, rival in {"undersample": Undersample(), "smote": Smote()}.items()
    },
    "30 in 200, 3 endpoints": Scenario(
        200, (0.85, 0.15), 1, 30, 0, schemes=("kfold",), endpoints=3
    ),
}
