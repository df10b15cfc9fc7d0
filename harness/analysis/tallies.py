"""Scored rows, counted as often as each resample drew them.

A resample is a vector of row counts, so that a thousand of them are a few matrix products.
Every method gives one value a resample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.analysis.decisions import Split
from harness.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Tally:
    counts: Floats  # resamples × rows

    def mean(self, values: Floats | Bools, among: Bools | None = None) -> Floats:
        included = np.ones(len(values)) if among is None else among.astype(np.float64)
        return (self.counts @ (values * included)) / (self.counts @ included)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ordinal(Tally):
    """All the classes at once, with the most probable one as the prediction."""

    y: Ints
    probabilities: Floats  # rows × classes

    @property
    def classes(self) -> Ints:
        return np.arange(self.probabilities.shape[1])

    @cached_property
    def predicted(self) -> Ints:
        return self.probabilities.argmax(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Binary(Tally, Split):
    """Two classes, or one cut through more."""

    @cached_property
    def confusion(self) -> Floats:
        """True positives, false positives, false negatives and true negatives."""
        truth, call = self.truth, self.call
        kinds = np.stack([truth & call, ~truth & call, truth & ~call, ~truth & ~call], axis=1)
        return (self.counts @ kinds).T

    @cached_property
    def areas(self) -> tuple[Floats, Floats]:
        """Under the ROC curve, and under the precision-recall curve.

        Both need only how many rows of each class score at least as high as each positive.
        """
        hits, others = np.flatnonzero(self.truth), np.flatnonzero(~self.truth)
        _, true_calls = self._higher(hits, -self.score[hits])
        above, false_calls = self._higher(others, -self.score[hits])
        positives, negatives = self.counts[:, hits], self.counts[:, others].sum(axis=1)
        share = positives / positives.sum(axis=1, keepdims=True)
        precision = true_calls / np.maximum(true_calls + false_calls, 1)
        undefined = np.where((negatives > 0) & (len(hits) > 0), 0, np.nan)
        return (
            1 - (share * (above + false_calls) / 2).sum(axis=1) / negatives + undefined,
            (share * precision).sum(axis=1) + undefined,
        )

    def _higher(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        """How many of `rows` score above each negated level, and how many at or above it."""
        rows = rows[np.argsort(-self.score[rows])]
        running = np.pad(self.counts[:, rows].cumsum(axis=1), ((0, 0), (1, 0)))
        ordered = -self.score[rows]
        strictly = running[:, np.searchsorted(ordered, levels, "left")]
        return strictly, running[:, np.searchsorted(ordered, levels, "right")]
