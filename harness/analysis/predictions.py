"""From draws to each row's class probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from harness.analysis.diagnostics import INTERVAL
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
) -> Predictions:
    """Summarise the draws for each row of `x`, a block of rows at a time.

    `undo_weights` are the class weights that the calibration correction divides out.
    `interval_points` are more draws, which can only widen the intervals.
    `importance` weights the draws, and sums to 1.
    """
    draws = count(points)
    share = np.full(draws, 1 / draws) if importance is None else importance
    parts = []
    for rows in blocks(len(x), draws):
        severity = sigmoid(model.linear_predictor(x[rows], points))
        above, classes = _per_draw(model, x[rows], points, undo_weights)
        mean = classes @ share
        # Where a probability is very skewed, its mean lies outside its central interval.
        held = [mean, *_quantiles(classes, INTERVAL, importance)]
        if interval_points is not None:
            _, spread = _per_draw(model, x[rows], interval_points, undo_weights)
            held += _quantiles(spread, INTERVAL, importance)
        variance = (severity - (severity @ share)[:, None]) ** 2 @ share
        parts.append(
            Predictions(
                probabilities=mean,
                lower=np.min(held, axis=0),
                upper=np.max(held, axis=0),
                above=_quantiles(above, [0.5], importance)[0],
                severity=_quantiles(severity, [0.5], importance)[0],
                severity_sd=np.sqrt(variance),
            )
        )
    return Predictions.join(parts)


def _per_draw(
    model: Classifier, x: Floats, points: Points, undo: Floats | None
) -> tuple[Floats, Floats]:
    """P(y > k) and P(y = k), with the draws on the last axis."""
    above = model.above(x, points)
    classes = class_probabilities(above)
    if undo is not None:
        classes /= undo[:, None]
        classes /= classes.sum(axis=1, keepdims=True)
        above = np.minimum(classes[:, :0:-1].cumsum(axis=1)[:, ::-1], 1)
    return above, classes


def _quantiles(values: Floats, levels: Sequence[float], importance: Floats | None) -> list[Floats]:
    """Along the last axis. One sort is several times quicker than `np.quantile`."""
    if importance is None:
        ordered = np.sort(values)
        places = [level * (values.shape[-1] - 1) for level in levels]
        return [
            ordered[..., int(at)] * (1 - at % 1) + ordered[..., int(np.ceil(at))] * (at % 1)
            for at in places
        ]
    order = np.argsort(values)
    mass = importance[order].cumsum(axis=-1)
    ranks = [(mass < level).sum(axis=-1, keepdims=True) for level in levels]
    chosen = [np.take_along_axis(order, rank, -1) for rank in ranks]
    return [np.take_along_axis(values, draw, -1)[..., 0] for draw in chosen]


def severity_cuts(model: Classifier, points: Points) -> Floats:
    """The posterior mean of σ(cutpoint), against which the paper holds a row's severity."""
    return sigmoid(model.cutpoints(points)).mean(axis=0)
