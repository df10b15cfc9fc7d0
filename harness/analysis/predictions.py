"""From draws to each row's class probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from harness.analysis.diagnostics import INTERVAL
from harness.analysis.quantiles import quantiles
from harness.core.arrays import Floats, Points, blocks, count, sigmoid
from harness.models.classifier import Classifier, class_probabilities


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictions:
    """Arrays whose first axis is the row."""

    probabilities: Floats  # × classes: posterior mean
    lower: Floats  # × classes: 95% credible interval
    upper: Floats
    above: Floats  # × cuts: posterior median of P(y > k)
    severity: Floats  # posterior median of σ(xβ)
    severity_sd: Floats

    def arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(**{name: values[rows] for name, values in self.arrays().items()})

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = parts[0].arrays()
        return cls(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def predict(
    model: Classifier,
    x: Floats,
    points: Points,
    *,
    undo_weights: Floats | None = None,
    interval_points: Points | None = None,
    importance: Floats | None = None,
    with_severity: bool = True,
) -> Predictions:
    """Summarise the draws for each row of `x`, a block of rows at a time.

    `undo_weights` are the class weights that the calibration correction divides out.
    `interval_points` are more draws, which can only widen the intervals.
    `importance` weights the draws, and sums to 1.
    Severity is half the cost, and without it is NaN.
    """
    draws = count(points)
    share = np.full(draws, 1 / draws) if importance is None else importance
    parts = []
    for rows in blocks(len(x), draws * (model.cutpoints(points).shape[1] + 1)):
        mean, above, *ends = _summarise(model.above(x[rows], points), undo_weights, importance)
        if interval_points is not None:
            ends += _summarise(model.above(x[rows], interval_points), undo_weights, importance)[2:]
        median = sd = np.full(len(mean), np.nan)
        if with_severity:
            severity = sigmoid(model.linear_predictor(x[rows], points))
            [median] = quantiles(severity, [0.5], importance)
            severity -= (severity @ share)[:, None]
            sd = np.sqrt(np.square(severity, out=severity) @ share)
        parts.append(
            Predictions(
                probabilities=mean,
                # Where a probability is very skewed, its mean lies outside its central interval.
                lower=np.min([mean, *ends], axis=0),
                upper=np.max([mean, *ends], axis=0),
                above=above,
                severity=median,
                severity_sd=sd,
            )
        )
    return Predictions.join(parts)


def _summarise(above: Floats, undo: Floats | None, importance: Floats | None) -> list[Floats]:
    """From draws of P(y > k): the mean of P(y = k), the median of P(y > k), and the two ends of
    the interval of P(y = k), in either order."""
    if undo is not None:
        classes = class_probabilities(above) / undo[:, None]
        classes /= classes.sum(axis=1, keepdims=True)
        above = np.minimum(classes[:, :0:-1].cumsum(axis=1)[:, ::-1], 1)
    if above.shape[1] == 1 and importance is None:
        # With two classes, the quantiles of one give those of the other.
        median, *ends = quantiles(above, [0.5, *INTERVAL])
        return [class_probabilities(above.mean(axis=-1)), median, *map(class_probabilities, ends)]
    if undo is None:
        classes = class_probabilities(above)
    mean = classes.mean(axis=-1) if importance is None else classes @ importance
    return [mean, *quantiles(above, [0.5], importance), *quantiles(classes, INTERVAL, importance)]


def severity_cuts(model: Classifier, points: Points) -> Floats:
    """The posterior mean of σ(cutpoint), against which the paper holds a row's severity."""
    return sigmoid(model.cutpoints(points)).mean(axis=0)
