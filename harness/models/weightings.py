"""Weightings. Each says what a class is worth; the row weights then sum to the row count."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from harness.core.arrays import Floats, Ints
from harness.core.errors import require


class Weighting(ABC):
    @abstractmethod
    def relative(self, counts: Floats) -> Floats:
        """Each class's weight up to a common factor, from positive class counts."""

    def class_factors(self, counts: Ints, totals: Floats) -> Floats:
        """What a row's base weight is multiplied by, for each class.

        `totals` is each class's sum of base weights, which are 1 unless a column gives them.
        """
        relative = self.relative(np.maximum(counts, 1).astype(np.float64))
        total = relative @ totals
        require(total > 0, "every row that is fitted has weight zero")
        return relative * (counts.sum() / total)

    def row_weights(self, y: Ints, n_classes: int, base: Floats | None = None) -> Floats:
        base = np.ones(len(y)) if base is None else base
        counts = np.bincount(y, minlength=n_classes)
        totals = np.bincount(y, base, n_classes).astype(np.float64)
        return base * self.class_factors(counts, totals)[y]


@dataclass(frozen=True)
class Unweighted(Weighting):
    def relative(self, counts: Floats) -> Floats:
        return np.ones_like(counts)


@dataclass(frozen=True)
class InverseFrequency(Weighting):
    """1 / n_k, Lazic's weights: every class has the same total."""

    def relative(self, counts: Floats) -> Floats:
        return 1 / counts


@dataclass(frozen=True)
class Power(Weighting):
    """n_k ** -gamma: 0 is no weighting, and 1 is inverse frequency."""

    gamma: float = 0.5

    def __post_init__(self) -> None:
        require(0 <= self.gamma <= 10, f"weighting.gamma must be from 0 to 10, not {self.gamma}")

    def relative(self, counts: Floats) -> Floats:
        return counts**-self.gamma


@dataclass(frozen=True)
class EffectiveNumber(Weighting):
    """(1 - beta) / (1 - beta ** n_k), after Cui et al. 2019."""

    beta: float = 0.99

    def __post_init__(self) -> None:
        require(0 <= self.beta < 1, f"weighting.beta must be >= 0 and < 1, not {self.beta}")

    def relative(self, counts: Floats) -> Floats:
        return (1 - self.beta) / (1 - self.beta**counts)


@dataclass(frozen=True)
class Cost(Weighting):
    """One cost a class: in the order of the classes, or by label until the classes are known."""

    costs: tuple[float, ...] | dict[bool | int | float | str, float]

    def __post_init__(self) -> None:
        require(
            self.is_by_label or all(0 < float(cost) < math.inf for cost in self.costs),
            f"weighting.costs must be positive and finite, not {list(self.costs)}",
        )

    @property
    def is_by_label(self) -> bool:
        return hasattr(self.costs, "items")  # as a pandas Series has too

    def relative(self, counts: Floats) -> Floats:
        assert not self.is_by_label, "`with_ordered_costs` comes first"
        require(
            len(self.costs) == len(counts),
            f"weighting.costs has {len(self.costs)} costs, but the data has {len(counts)} classes",
        )
        return np.array(self.costs, dtype=np.float64)


@dataclass(frozen=True)
class Column(Unweighted):
    """Base weights from a column of the table."""

    column: str


@dataclass(frozen=True)
class Resampling(Unweighted):
    """Weighting's rivals: rows are dropped or added until the classes are equally large."""

    seed: int = 1


@dataclass(frozen=True)
class Undersample(Resampling):
    """Each class keeps a random share of its rows, as many as the rarest class has."""


@dataclass(frozen=True)
class Oversample(Resampling):
    """Each class gets random copies of its rows, up to the size of the commonest."""


@dataclass(frozen=True)
class Smote(Resampling):
    """A new row lies between a row and one of its nearest neighbours (Chawla et al. 2002)."""

    neighbors: int = 5

    def __post_init__(self) -> None:
        require(self.neighbors >= 1, f"weighting.neighbors must be 1 or more, not {self.neighbors}")


def kish_size(weights: Floats) -> float:
    """(Σw)² / Σw²: how many unweighted rows would carry as much information."""
    return float(weights.sum() ** 2 / (weights @ weights))
