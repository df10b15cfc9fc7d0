"""From predictions to calls: each cut {≤ k} against {> k} has a score and a threshold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from harness.analysis.predictions import Predictions
from harness.core.arrays import Bools, Floats, Ints

Threshold = float | Literal["cutpoint", "prevalence"]


@dataclass(frozen=True, eq=False)
class Split:
    """One binary question. `score` ranks the rows; it is `probability` unless it is severity."""

    truth: Bools
    probability: Floats
    score: Floats
    call: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class Validated(Predictions):
    """Predictions for the rows that a validation scheme scores, beside the truth."""

    ids: NDArray[np.str_]
    y: Ints
    unit: Ints  # the row's group, or its own position in the data
    prevalence: Floats  # × cuts: the share of its training rows above the cut
    pareto_k: Floats  # NaN unless importance sampling was tried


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
        positive = self.positive
        return {
            "" if cuts == 1 else f"above_{k + 1}/": Split(
                self.y > k, self.above[:, k], self.scores[:, k], positive[:, k]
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
    return (positive * np.arange(1, positive.shape[1] + 1)).max(axis=1)


def prevalence_above(counts: Ints) -> Floats:
    """The share of rows above each cut."""
    return counts[:0:-1].cumsum()[::-1] / counts.sum()
