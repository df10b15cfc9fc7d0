"""Scored rows, each counted as much as a resample weights it.

A resample is a vector of row weights, so that a thousand of them are a few matrix products.
Every method gives one value a resample.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit

from harness.analysis.decisions import Scored, Split
from harness.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Tally(ABC):
    y: Ints  # each row's true class
    counts: Floats  # resamples × rows

    @property
    @abstractmethod
    def classes(self) -> Ints: ...

    @property
    @abstractmethod
    def confidence(self) -> Floats:
        """The predictive probability of each row's true class."""

    @abstractmethod
    def calling(self, right: Bools) -> Self:
        """These rows, with each call made right or wrong."""

    @abstractmethod
    def borrowing(self, other: Self) -> Self:
        """These rows, with the probabilities that `other` gives them."""

    def nudged(self, log_odds: float) -> Self:
        """These rows with their thresholds moved, if they have any."""
        return self

    def followed_by(self, *others: Self) -> Self:
        parts = [self, *others]
        joined = {name: np.concatenate([getattr(p, name) for p in parts]) for name in self._by_row}
        return replace(self, **joined, counts=np.hstack([part.counts for part in parts]))

    def take(self, rows: Ints) -> Self:
        taken = {name: getattr(self, name)[rows] for name in self._by_row}
        return replace(self, **taken, counts=self.counts[:, rows])

    @property
    def _by_row(self) -> list[str]:
        return [field.name for field in fields(self) if field.name != "counts"]

    def mean(self, values: Floats | Bools, among: Bools | None = None) -> Floats:
        included = np.ones(len(values)) if among is None else among.astype(np.float64)
        return (self.counts @ (values * included)) / (self.counts @ included)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ordinal(Tally):
    """All the classes at once."""

    probabilities: Floats  # rows × classes
    predicted: Ints  # the most probable class

    @property
    def classes(self) -> Ints:
        return np.arange(self.probabilities.shape[1])

    @property
    def confidence(self) -> Floats:
        return self.probabilities[np.arange(len(self.y)), self.y]

    def calling(self, right: Bools) -> Self:
        return replace(self, predicted=np.where(right, self.y, (self.y + 1) % len(self.classes)))

    def borrowing(self, other: Self) -> Self:
        return replace(self, probabilities=other.probabilities)


@dataclass(frozen=True, eq=False, kw_only=True)
class Binary(Tally, Split):
    """Two classes, or one cut through more."""

    @property
    def classes(self) -> Ints:
        return np.arange(2)

    @property
    def confidence(self) -> Floats:
        return np.where(self.truth, self.predictive, 1 - self.predictive)

    def calling(self, right: Bools) -> Self:
        return replace(self, call=self.truth == right)

    def borrowing(self, other: Self) -> Self:
        return replace(self, probability=other.probability, predictive=other.predictive)

    def nudged(self, log_odds: float) -> Self:
        return replace(self, call=self.score > expit(logit(self.threshold) + log_odds))

    @cached_property
    def confusion(self) -> Floats:
        """True positives, false positives, false negatives and true negatives."""
        truth, call = self.truth, self.call
        kinds = np.stack([truth & call, ~truth & call, truth & ~call, ~truth & ~call], axis=1)
        return (self.counts @ kinds).T

    @cached_property
    def areas(self) -> tuple[Floats, Floats]:
        """Under the ROC curve, and under the precision-recall curve.

        Both need only how many rows of each class rank at least as high as each positive.
        """
        hits, others = np.flatnonzero(self.truth), np.flatnonzero(~self.truth)
        _, true_calls = self._higher(hits, -self.ranking[hits])
        above, false_calls = self._higher(others, -self.ranking[hits])
        positives, negatives = self.counts[:, hits], self.counts[:, others].sum(axis=1)
        share = positives / positives.sum(axis=1, keepdims=True)
        precision = np.where(positives > 0, true_calls / (true_calls + false_calls), 0)
        undefined = np.where((negatives > 0) & (len(hits) > 0), 0, np.nan)
        return (
            1 - (share * (above + false_calls) / 2).sum(axis=1) / negatives + undefined,
            (share * precision).sum(axis=1) + undefined,
        )

    def _higher(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        """How many of `rows` rank above each negated level, and how many at or above it."""
        rows = rows[np.argsort(-self.ranking[rows])]
        running = np.pad(self.counts[:, rows].cumsum(axis=1), ((0, 0), (1, 0)))
        ordered = -self.ranking[rows]
        strictly = running[:, np.searchsorted(ordered, levels, "left")]
        return strictly, running[:, np.searchsorted(ordered, levels, "right")]


def tallies(scored: Scored) -> dict[str, Tally]:
    """The sample itself, by the prefix of each tally's metrics."""
    counts, probabilities = scored.weight[None], scored.probabilities
    found: dict[str, Tally] = {}
    if probabilities.shape[1] > 2:
        best = probabilities.argmax(axis=1)
        found[""] = Ordinal(y=scored.y, counts=counts, probabilities=probabilities, predicted=best)
    for prefix, split in scored.splits().items():
        found[prefix] = Binary(**vars(split), y=split.truth.astype(np.int64), counts=counts)
    return found
