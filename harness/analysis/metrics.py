"""Metrics, in which survey weights count and class weights do not. An undefined one is None.

An entry in `BINARY` or `ORDINAL` reaches the results, the report and MLflow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit

from harness.analysis.decisions import Scored
from harness.analysis.tallies import Binary, Ordinal, Tally, tallies
from harness.core.arrays import Bools, Floats, Ints

# Probabilities are kept this far from 0 and 1 before a logarithm, as scikit-learn does.
EPSILON = float(np.finfo(np.float64).eps)

# The metrics that compare one row with another.
AREAS = ("auc", "pr_auc")

Rows = TypeVar("Rows", Binary, Ordinal)


@dataclass(frozen=True)
class Metric(Generic[Rows]):
    """It has `resampled`, which gives a value for each resample and so an interval, or else `once`.

    scikit-learn's are too slow for a bootstrap. A test holds ours equal to them.
    """

    name: str
    resampled: Callable[[Rows], Floats] | None = None
    once: Callable[[Rows], float] | None = None
    less_is_better: bool = False
    span: float = 1.0  # from its least value to its greatest


def all_metrics(scored: Scored) -> dict[str, float | None]:
    """With several endpoints, a bare key is the mean of theirs."""
    each = {prefix: _metrics(rows) for prefix, rows in scored.by_endpoint().items()}
    if "" in each:
        return each[""]
    found: dict[str, float | None] = {}
    for key in next(iter(each.values())):
        values = [value for one in each.values() if (value := one[key]) is not None]
        found[key] = sum(values) / len(each) if len(values) == len(each) else None
    return found | {prefix + key: v for prefix, one in each.items() for key, v in one.items()}


def _metrics(scored: Scored) -> dict[str, float | None]:
    found = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for prefix, rows in tallies(scored).items():
            pooled = POOLED if scored.is_ranked and isinstance(rows, Binary) else {}
            for key, metric in (_table(rows) | pooled).items():
                value = metric.once(rows) if metric.once else metric.resampled(rows)[0]
                found[prefix + key] = float(value)
    return {key: value if math.isfinite(value) else None for key, value in found.items()}


def resampled_metrics(rows: Tally) -> dict[str, Floats]:
    """A value for each resample. An undefined one is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {key: m.resampled(rows) for key, m in _table(rows).items() if m.resampled}


def metric_of(key: str) -> Metric[Any]:
    """The metric behind a key such as `auc` or `above_2/auc`. A stored run may have others."""
    name = key.rpartition("/")[2]
    return (ORDINAL | BINARY | POOLED).get(name) or Metric(name.replace("_", " "))


def _table(rows: Tally) -> dict[str, Any]:
    return BINARY if isinstance(rows, Binary) else ORDINAL


def _of_calls(formula: Callable[..., Floats]) -> Callable[[Binary], Floats]:
    """Written out, because scikit-learn gives 0 for some that are undefined."""
    return lambda rows: formula(*rows.confusion)


def _needs_both_classes(score: Callable[[Binary], float]) -> Callable[[Binary], float]:
    def guarded(rows: Binary) -> float:
        counted = rows.take(np.flatnonzero(rows.counts[0]))
        return score(counted) if counted.truth.any() and not counted.truth.all() else math.nan

    return guarded


def _pooled(area: int) -> Callable[[Binary], float]:
    return lambda rows: float(replace(rows, ranking=rows.score).areas[area][0])


def p4(tp: Floats, fp: Floats, fn: Floats, tn: Floats) -> Floats:
    """The harmonic mean of sensitivity, specificity, PPV and NPV."""
    return 4 / ((tp + fn) / tp + (tn + fp) / tn + (tp + fp) / tp + (tn + fn) / tn)


def mcc(tp: Floats, fp: Floats, fn: Floats, tn: Floats) -> Floats:
    return (tp * tn - fp * fn) / np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn))


def balanced_brier(rows: Binary) -> Floats:
    """The mean of the two classes' Brier scores."""
    squared = (rows.probability - rows.truth) ** 2
    return (rows.mean(squared, rows.truth) + rows.mean(squared, ~rows.truth)) / 2


def mean_recall(rows: Ordinal) -> Floats:
    right = rows.predicted == rows.y
    return np.mean([rows.mean(right, rows.y == k) for k in rows.classes], axis=0)


def ranked_probability_scores(y: Ints, probabilities: Floats) -> Floats:
    """Σ_k (predicted - observed cumulative probability)² for each row, not divided by K - 1."""
    observed = y[:, None] <= np.arange(probabilities.shape[1])
    return ((probabilities.cumsum(axis=1) - observed) ** 2).sum(axis=1)


def log_loss(rows: Tally) -> Floats:
    return rows.mean(-np.log(_clipped(rows.confidence)))


def mean_calibration(rows: Tally, most_probable: Ints | Bools) -> float:
    """Σ over classes of (predicted share - observed share)². The paper calls it MSE."""
    gaps = (rows.mean(most_probable == k) - rows.mean(rows.y == k) for k in rows.classes)
    return float(sum(gap[0] ** 2 for gap in gaps))


@_needs_both_classes
def calibration_intercept(rows: Binary) -> float:
    """The shift of the log odds that makes the expected number of positives the observed one."""
    log_odds = logit(_clipped(rows.probability))
    return float(brentq(lambda by: rows.mean(expit(log_odds + by) - rows.truth)[0], -100, 100))


@_needs_both_classes
def calibration_slope(rows: Binary) -> float:
    """The slope of a logistic regression of the truth on the log odds."""
    log_odds = logit(_clipped(rows.probability))
    positives, negatives = log_odds[rows.truth], log_odds[~rows.truth]
    if positives.min() >= negatives.max() or negatives.min() >= positives.max():
        return math.nan  # Separated classes have no finite slope.
    spread = log_odds.std()
    x = np.column_stack([np.ones(len(log_odds)), (log_odds - log_odds.mean()) / spread])
    share = rows.counts[0] / rows.counts.sum()
    # scikit-learn would add its import, a second, to every run.
    fitted = minimize(
        lambda b: share @ (np.logaddexp(0, x @ b) - rows.truth * (x @ b)),
        np.zeros(2),
        method="trust-exact",
        jac=lambda b: share * (expit(x @ b) - rows.truth) @ x,
        hess=lambda b: x.T * (share * expit(x @ b) * expit(-x @ b)) @ x,
        tol=1e-10,
    )
    return float(fitted.x[1] / spread)


def _clipped(probability: Floats) -> Floats:
    return np.clip(probability, EPSILON, 1 - EPSILON)


BINARY: dict[str, Metric[Binary]] = {
    "auc": Metric("AUC", lambda rows: rows.areas[0]),
    "pr_auc": Metric("PR-AUC", lambda rows: rows.areas[1]),
    "accuracy": Metric("accuracy", lambda rows: rows.mean(rows.call == rows.truth)),
    "balanced_accuracy": Metric(
        "balanced accuracy", _of_calls(lambda tp, fp, fn, tn: (tp / (tp + fn) + tn / (tn + fp)) / 2)
    ),
    "sensitivity": Metric("sensitivity", _of_calls(lambda tp, fp, fn, tn: tp / (tp + fn))),
    "specificity": Metric("specificity", _of_calls(lambda tp, fp, fn, tn: tn / (tn + fp))),
    "ppv": Metric("PPV", _of_calls(lambda tp, fp, fn, tn: tp / (tp + fp))),
    "npv": Metric("NPV", _of_calls(lambda tp, fp, fn, tn: tn / (tn + fn))),
    "f1": Metric("F1", _of_calls(lambda tp, fp, fn, tn: 2 * tp / (2 * tp + fp + fn))),
    "p4": Metric("P4", _of_calls(p4)),
    "mcc": Metric("MCC", _of_calls(mcc), span=2),
    "brier": Metric(
        "Brier score",
        lambda rows: rows.mean((rows.probability - rows.truth) ** 2),
        less_is_better=True,
    ),
    "balanced_brier": Metric("balanced Brier score", balanced_brier, less_is_better=True),
    "log_loss": Metric("log loss", log_loss, less_is_better=True, span=math.inf),
    "mean_calibration": Metric(
        "mean calibration", once=lambda rows: mean_calibration(rows, rows.probability > 0.5)
    ),
    "calibration_intercept": Metric("calibration intercept", once=calibration_intercept),
    "calibration_slope": Metric("calibration slope", once=calibration_slope),
}

# The areas as the paper computes them, from scores that different fits gave. They are biased down.
POOLED: dict[str, Metric[Binary]] = {
    "pooled_auc": Metric("pooled AUC", once=_pooled(0)),
    "pooled_pr_auc": Metric("pooled PR-AUC", once=_pooled(1)),
}

ORDINAL: dict[str, Metric[Ordinal]] = {
    "accuracy": Metric("accuracy", lambda rows: rows.mean(rows.predicted == rows.y)),
    "balanced_accuracy": Metric("balanced accuracy", mean_recall),
    "mean_calibration": Metric(
        "mean calibration", once=lambda rows: mean_calibration(rows, rows.predicted)
    ),
    "rps": Metric(
        "RPS",
        lambda rows: rows.mean(ranked_probability_scores(rows.y, rows.probabilities)),
        less_is_better=True,
        span=math.inf,
    ),
    "log_loss": Metric("log loss", log_loss, less_is_better=True, span=math.inf),
}
