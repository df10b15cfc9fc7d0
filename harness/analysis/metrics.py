"""Unweighted metrics. An undefined one is None, never 0."""

import math
import warnings

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression

from harness.analysis.decisions import Scored, Split
from harness.core.arrays import Bools, Floats, Ints

# Probabilities are kept this far from 0 and 1 before a logarithm, as scikit-learn does.
EPSILON = float(np.finfo(np.float64).eps)


def all_metrics(scored: Scored) -> dict[str, float | None]:
    found: dict[str, float] = {}
    if scored.probabilities.shape[1] > 2:
        found |= ordinal_metrics(scored.y, scored.probabilities)
    for prefix, split in scored.splits().items():
        found |= {prefix + name: value for name, value in binary_metrics(split).items()}
    return {name: float(value) if math.isfinite(value) else None for name, value in found.items()}


def binary_metrics(split: Split) -> dict[str, float]:
    truth, probability = split.truth, split.probability
    both = truth.any() and not truth.all()
    tn, fp, fn, tp = sk.confusion_matrix(truth, split.call, labels=[False, True]).ravel()
    squared = (probability - truth) ** 2
    log_odds = logit(np.clip(probability, EPSILON, 1 - EPSILON))
    return {
        "auc": sk.roc_auc_score(truth, split.score) if both else math.nan,
        "pr_auc": sk.average_precision_score(truth, split.score) if both else math.nan,
        **{name: float(value) for name, value in call_metrics(tp, fp, fn, tn).items()},
        "brier": squared.mean(),
        "balanced_brier": (squared[truth].mean() + squared[~truth].mean()) / 2
        if both
        else math.nan,
        "log_loss": sk.log_loss(truth, probability, labels=[False, True]),
        "mean_calibration": mean_calibration(truth.astype(int), (probability > 0.5).astype(int), 2),
        "calibration_intercept": calibration_intercept(truth, log_odds) if both else math.nan,
        "calibration_slope": calibration_slope(truth, log_odds) if both else math.nan,
    }


def ordinal_metrics(y: Ints, probabilities: Floats) -> dict[str, float]:
    """From posterior mean class probabilities, with the most probable class as the prediction."""
    classes = np.arange(probabilities.shape[1])
    predicted = probabilities.argmax(axis=1)
    recalls = sk.recall_score(y, predicted, labels=classes, average=None, zero_division=np.nan)
    return {
        "accuracy": sk.accuracy_score(y, predicted),
        "balanced_accuracy": recalls.mean(),
        "mean_calibration": mean_calibration(y, predicted, len(classes)),
        "rps": ranked_probability_scores(y, probabilities).mean(),
        "log_loss": sk.log_loss(y, np.clip(probabilities, 0, 1), labels=classes),
    }


def call_metrics(*counts: Floats) -> dict[str, Floats]:
    """From true positives, false positives, false negatives and true negatives, elementwise.

    Written out because scikit-learn scores one table a call, and gives 0 for an undefined MCC.
    """
    tp, fp, fn, tn = (np.asarray(count, dtype=np.float64) for count in counts)
    with np.errstate(divide="ignore", invalid="ignore"):
        sensitivity, specificity = tp / (tp + fn), tn / (tn + fp)
        ppv, npv = tp / (tp + fp), tn / (tn + fn)
        return {
            "accuracy": (tp + tn) / (tp + fp + fn + tn),
            "balanced_accuracy": (sensitivity + specificity) / 2,
            "sensitivity": sensitivity,
            "specificity": specificity,
            "ppv": ppv,
            "npv": npv,
            "f1": 2 * tp / (2 * tp + fp + fn),
            "p4": 4 / (1 / sensitivity + 1 / specificity + 1 / ppv + 1 / npv),
            "mcc": (tp * tn - fp * fn) / np.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)),
        }


def ranked_probability_scores(y: Ints, probabilities: Floats) -> Floats:
    """Σ_k (predicted - observed cumulative probability)² for each row, not divided by K - 1."""
    observed = y[:, None] <= np.arange(probabilities.shape[1])
    return ((probabilities.cumsum(axis=1) - observed) ** 2).sum(axis=1)


def mean_calibration(y: Ints, most_probable: Ints, n_classes: int) -> float:
    """Σ over classes of (predicted share - observed share)². The paper calls it MSE."""
    gap = np.bincount(most_probable, minlength=n_classes) - np.bincount(y, minlength=n_classes)
    return float(((gap / len(y)) ** 2).sum())


def calibration_intercept(truth: Bools, log_odds: Floats) -> float:
    """The shift of the log odds that makes the expected number of positives the observed one."""
    return float(brentq(lambda shift: expit(log_odds + shift).sum() - truth.sum(), -100, 100))


def calibration_slope(truth: Bools, log_odds: Floats) -> float:
    positives, negatives = log_odds[truth], log_odds[~truth]
    if positives.min() >= negatives.max() or negatives.min() >= positives.max():
        return math.nan  # Separated classes have no finite slope.
    spread = log_odds.std()
    standardised = (log_odds - log_odds.mean()) / spread
    regression = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-10)
    with warnings.catch_warnings(action="ignore"):  # About the penalty, which there is none of.
        return float(regression.fit(standardised[:, None], truth).coef_[0, 0] / spread)
