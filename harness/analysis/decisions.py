"""From predictions to calls: each cut {≤ k} against {> k} has a score and a threshold."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from harness.analysis.predictions import Predictions
from harness.core.arrays import Bools, Floats, Ints

Threshold = float | Literal["cutpoint", "prevalence"]


@dataclass(frozen=True, eq=False)
class Split:
    """One binary question."""

    truth: Bools
    probability: Floats  # the posterior median
    predictive: Floats  # the posterior mean
    score: Floats  # what the threshold is held against: `probability`, or else severity
    ranking: Floats  # what orders the rows: `score`, unless they come from different fits
    threshold: Floats
    call: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class Validated(Predictions):
    """Predictions for the rows that a validation scheme scores, beside the truth."""

    ids: NDArray[np.str_]
    endpoint: NDArray[np.str_]  # empty, unless there are several: a row then has an entry in each
    y: Ints
    unit: Ints  # the row's group, or its own position in the data
    weight: Floats  # in the metrics: 1, unless a column gives survey weights
    # Where the fit that scored the row places it among all the rows, from 0 to 1. Unlike scores,
    # ranks can be compared across fits. NaN if one fit scored every row.
    rank: Floats
    prevalence: Floats  # × cuts: its training rows' share above the cut, on the scores' scale
    pareto_k: Floats  # NaN unless importance sampling was tried

    @property
    def is_ranked(self) -> bool:
        return not np.isnan(self.rank).any()

    def by_endpoint(self) -> dict[str, Self]:
        """By the prefix of their metrics, which for a single target is empty."""
        if not self.endpoint[0]:
            return {"": self}
        names = dict.fromkeys(self.endpoint.tolist())
        return {f"{name}/": self.take(self.endpoint == name) for name in names}


@dataclass(frozen=True, eq=False, kw_only=True)
class Scored(Validated):
    scores: Floats  # × cuts
    thresholds: Floats  # × cuts

    @property
    def positive(self) -> Bools:
        return self.scores > self.thresholds

    def splits(self) -> dict[str, Split]:
        """By the prefix of their metrics: "" for two classes, else `above_1/`, `above_2/`, …"""
        cuts = self.above.shape[1]
        positive, ranked = self.positive, self.is_ranked
        return {
            "" if cuts == 1 else f"above_{k + 1}/": Split(
                truth=self.y > k,
                probability=self.above[:, k],
                predictive=self.probabilities[:, k + 1 :].sum(axis=1),
                score=self.scores[:, k],
                ranking=self.rank if ranked else self.scores[:, k],
                threshold=self.thresholds[:, k],
                call=positive[:, k],
            )
            for k in range(cuts)
        }


def apply_threshold(
    predictions: Predictions, threshold: Threshold, prevalence: Floats, severity_cuts: Floats
) -> tuple[Floats, Floats]:
    """Scores and thresholds, each rows × cuts."""
    shape = predictions.above.shape
    if threshold == "cutpoint":
        scores = np.broadcast_to(predictions.severity[:, None], shape)
        return scores, np.broadcast_to(severity_cuts, shape)
    level = prevalence if threshold == "prevalence" else threshold
    return predictions.above, np.broadcast_to(level, shape)


def score(validated: Validated, threshold: Threshold, severity_cuts: Floats) -> Scored:
    scores, thresholds = apply_threshold(validated, threshold, validated.prevalence, severity_cuts)
    return Scored(**validated.arrays(), scores=scores, thresholds=thresholds)


def called_class(positive: Bools) -> Ints:
    """The class just above the highest cut that a row is called above."""
    return np.where(positive, np.arange(1, positive.shape[1] + 1), 0).max(axis=1)


def prevalence_above(class_totals: Floats, undo_weights: Floats | None = None) -> Floats:
    """The share above each cut as a fit sees it: weighted, unless the weights are divided out."""
    totals = class_totals if undo_weights is None else class_totals / undo_weights
    return totals[:0:-1].cumsum()[::-1] / totals.sum()


def ranks_among(values: Floats, rows: Ints) -> Floats:
    """The share of `values` below that of each of `rows`. Ties count half."""
    ordered = np.sort(values)
    rounding = 1e-12 * max(-ordered[0], ordered[-1])  # Equal rows can differ in the last bit.
    below = np.searchsorted(ordered, values[rows] - rounding, "left")
    return (below + np.searchsorted(ordered, values[rows] + rounding, "right")) / (2 * len(values))
