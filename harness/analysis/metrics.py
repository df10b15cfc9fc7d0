"""Unweighted metrics. An undefined one is None, never 0.

An entry in `BINARY` or `ORDINAL` reaches the results, the report and MLflow.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression

from harness.analysis.decisions import Scored
from harness.analysis.tallies import Binary, Ordinal
from harness.core.arrays import Floats, Ints

# Probabilities are kept this far from 0 and 1 before a logarithm, as scikit-learn does.
EPSILON = float(np.finfo(np.float64).eps)

Rows = TypeVar("Rows", Binary, Ordinal)


@dataclass(frozen=True)
class Metric(Generic[Rows]):
    """`resampled` gives a value for each resample, and so an interval. `once` scores one sample.

    Either is enough. Where there are both, `once` is scikit-learn's, which is too slow for a
    bootstrap, and a test holds the two equal.
    """

    name: str
    resampled: Callable[[Rows], Floats] | None = None
    once: Callable[[Rows], float] | None = None
    less_is_better: bool = False


def all_metrics(scored: Scored) -> dict[str, float | None]:
    found = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for key, metric, rows in _each(scored, np.ones((1, len(scored.y)))):
            found[key] = float(metric.once(rows) if metric.once else metric.resampled(rows)[0])
    return {key: value if math.isfinite(value) else None for key, value in found.items()}


def resampled_metrics(scored: Scored, counts: Floats) -> dict[str, Floats]:
    """`counts` is resamples × rows. An undefined value is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {key: m.resampled(rows) for key, m, rows in _each(scored, counts) if m.resampled}


def metric_of(key: str) -> Metric[Any]:
    """The metric behind a key such as `auc` or `above_2/auc`. A stored run may have others."""
    name = key.rpartition("/")[2]
    return BINARY.get(name) or ORDINAL.get(name) or Metric(name.replace("_", " "))


def _each(scored: Scored, counts: Floats) -> Iterator[tuple[str, Any, Binary | Ordinal]]:
    if scored.probabilities.shape[1] > 2:
        classes = Ordinal(y=scored.y, probabilities=scored.probabilities, counts=counts)
        yield from ((key, metric, classes) for key, metric in ORDINAL.items())
    for prefix, split in scored.splits().items():
        cut = Binary(**vars(split), counts=counts)
        yield from ((prefix + key, metric, cut) for key, metric in BINARY.items())


def _of_calls(formula: Callable[..., Floats]) -> Callable[[Binary], Floats]:
    """Written out, because scikit-learn gives 0 for some that are undefined."""
    return lambda rows: formula(*rows.confusion)


def _needs_both_classes(score: Callable[[Binary], float]) -> Callable[[Binary], float]:
    return lambda rows: score(rows) if rows.truth.any() and not rows.truth.all() else math.nan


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


def mean_calibration(y: Ints, most_probable: Ints, n_classes: int) -> float:
    """Σ over classes of (predicted share - observed share)². The paper calls it MSE."""
    gap = np.bincount(most_probable, minlength=n_classes) - np.bincount(y, minlength=n_classes)
    return float(((gap / len(y)) ** 2).sum())


@_needs_both_classes
def calibration_intercept(rows: Binary) -> float:
    """The shift of the log odds that makes the expected number of positives the observed one."""
    log_odds, positives = logit(_clipped(rows.probability)), rows.truth.sum()
    return float(brentq(lambda shift: expit(log_odds + shift).sum() - positives, -100, 100))


@_needs_both_classes
def calibration_slope(rows: Binary) -> float:
    """The slope of a logistic regression of the truth on the log odds."""
    log_odds = logit(_clipped(rows.probability))
    positives, negatives = log_odds[rows.truth], log_odds[~rows.truth]
    if positives.min() >= negatives.max() or negatives.min() >= positives.max():
        return math.nan  # Separated classes have no finite slope.
    spread = log_odds.std()
    standardised = (log_odds - log_odds.mean()) / spread
    regression = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10)
    with warnings.catch_warnings(action="ignore"):  # About the penalty, which there is none of.
        return float(regression.fit(standardised[:, None], rows.truth).coef_[0, 0] / spread)


def _clipped(probability: Floats) -> Floats:
    return np.clip(probability, EPSILON, 1 - EPSILON)


def _surprise(probability: Floats) -> Floats:
    return -np.log(_clipped(probability))


BINARY: dict[str, Metric[Binary]] = {
    "auc": Metric(
        "AUC",
        lambda rows: rows.areas[0],
        _needs_both_classes(lambda rows: sk.roc_auc_score(rows.truth, rows.score)),
    ),
    "pr_auc": Metric(
        "PR-AUC",
        lambda rows: rows.areas[1],
        _needs_both_classes(lambda rows: sk.average_precision_score(rows.truth, rows.score)),
    ),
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
    "mcc": Metric("MCC", _of_calls(mcc)),
    "brier": Metric(
        "Brier score",
        lambda rows: rows.mean((rows.probability - rows.truth) ** 2),
        less_is_better=True,
    ),
    "balanced_brier": Metric("balanced Brier score", balanced_brier, less_is_better=True),
    "log_loss": Metric(
        "log loss",
        lambda r: r.mean(_surprise(np.where(r.truth, r.probability, 1 - r.probability))),
        lambda rows: sk.log_loss(rows.truth, rows.probability, labels=[False, True]),
        less_is_better=True,
    ),
    "mean_calibration": Metric(
        "mean calibration",
        once=lambda r: mean_calibration(r.truth.astype(int), (r.probability > 0.5).astype(int), 2),
    ),
    "calibration_intercept": Metric("calibration intercept", once=calibration_intercept),
    "calibration_slope": Metric("calibration slope", once=calibration_slope),
}

ORDINAL: dict[str, Metric[Ordinal]] = {
    "accuracy": Metric("accuracy", lambda rows: rows.mean(rows.predicted == rows.y)),
    "balanced_accuracy": Metric(
        "balanced accuracy",
        mean_recall,
        lambda rows: sk.recall_score(
            rows.y, rows.predicted, labels=rows.classes, average=None, zero_division=np.nan
        ).mean(),
    ),
    "mean_calibration": Metric(
        "mean calibration", once=lambda r: mean_calibration(r.y, r.predicted, len(r.classes))
    ),
    "rps": Metric(
        "RPS",
        lambda rows: rows.mean(ranked_probability_scores(rows.y, rows.probabilities)),
        less_is_better=True,
    ),
    "log_loss": Metric(
        "log loss",
        lambda rows: rows.mean(_surprise(rows.probabilities[np.arange(len(rows.y)), rows.y])),
        lambda rows: sk.log_loss(rows.y, np.clip(rows.probabilities, 0, 1), labels=rows.classes),
        less_is_better=True,
    ),
}
