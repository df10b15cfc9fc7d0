"""Paired bootstrap intervals for the change in a metric between two sets of predictions.

A resample is a vector of row counts, so that a thousand of them are a few matrix products.
Tests hold these formulas to the scikit-learn ones in `metrics`.
"""

import numpy as np

from harness.analysis.decisions import Scored, Split
from harness.analysis.diagnostics import INTERVAL
from harness.analysis.metrics import EPSILON, call_metrics, ranked_probability_scores
from harness.core.arrays import Bools, Floats, Ints, blocks

RESAMPLES = 1000
# An interval is withheld when the metric is undefined in more of the resamples than this.
MAX_UNDEFINED_SHARE = 0.1


def change_intervals(before: Scored, after: Scored, seed: int) -> dict[str, tuple[float, float]]:
    """95% percentile intervals for `after` minus `before`, which score the same rows."""
    rng = np.random.default_rng(seed)
    changes: dict[str, list[Floats]] = {}
    for block in blocks(RESAMPLES, len(before.y)):
        counts = resample(before.y, before.unit, block.stop - block.start, rng)
        old, new = resampled_metrics(before, counts), resampled_metrics(after, counts)
        for name in old:
            changes.setdefault(name, []).append(new[name] - old[name])
    intervals = {}
    for name, parts in changes.items():
        values = np.concatenate(parts)
        if np.isnan(values).mean() <= MAX_UNDEFINED_SHARE:
            lower, upper = np.nanquantile(values, INTERVAL)
            intervals[name] = (float(lower), float(upper))
    return intervals


def resample(y: Ints, unit: Ints, size: int, rng: np.random.Generator) -> Floats:
    """Resamples × rows. Whole groups are drawn, within strata of each group's highest class."""
    _, unit = np.unique(unit, return_inverse=True)
    stratum = np.zeros(unit.max() + 1, dtype=np.int64)
    np.maximum.at(stratum, unit, y)
    counts = np.zeros((size, len(stratum)))
    for level in np.unique(stratum):
        members = np.flatnonzero(stratum == level)
        n = len(members)
        drawn = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
        counts[:, members] = np.bincount(drawn.ravel(), minlength=size * n).reshape(size, n)
    return counts[:, unit]


def resampled_metrics(scored: Scored, counts: Floats) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        if scored.probabilities.shape[1] > 2:
            found |= _ordinal(scored.y, scored.probabilities, counts)
        for prefix, split in scored.splits().items():
            found |= {prefix + name: values for name, values in _binary(split, counts).items()}
    return found


def _ordinal(y: Ints, probabilities: Floats, counts: Floats) -> dict[str, Floats]:
    right = (probabilities.argmax(axis=1) == y).astype(np.float64)
    recalls = [_mean(right, counts, y == k) for k in range(probabilities.shape[1])]
    return {
        "accuracy": _mean(right, counts),
        "balanced_accuracy": np.mean(recalls, axis=0),
        "rps": _mean(ranked_probability_scores(y, probabilities), counts),
        "log_loss": _mean(_surprise(probabilities[np.arange(len(y)), y]), counts),
    }


def _binary(split: Split, counts: Floats) -> dict[str, Floats]:
    truth, call, probability = split.truth, split.call, split.probability
    table = counts @ np.stack([truth & call, ~truth & call, truth & ~call, ~truth & ~call], axis=1)
    squared = (probability - truth) ** 2
    return {
        **_ranking(split, counts),
        **call_metrics(*table.T),
        "brier": _mean(squared, counts),
        "balanced_brier": (_mean(squared, counts, truth) + _mean(squared, counts, ~truth)) / 2,
        "log_loss": _mean(_surprise(np.where(truth, probability, 1 - probability)), counts),
    }


def _ranking(split: Split, counts: Floats) -> dict[str, Floats]:
    """Both areas need only how many rows of each class score at least as high as a positive."""
    hits, others = np.flatnonzero(split.truth), np.flatnonzero(~split.truth)
    level = -split.score[hits]

    def higher(rows: Ints) -> tuple[Floats, Floats]:
        rows = rows[np.argsort(-split.score[rows])]
        running = np.pad(counts[:, rows].cumsum(axis=1), ((0, 0), (1, 0)))
        ordered = -split.score[rows]
        strictly = running[:, np.searchsorted(ordered, level, "left")]
        return strictly, running[:, np.searchsorted(ordered, level, "right")]

    _, true_calls = higher(hits)
    above, false_calls = higher(others)
    positives, negatives = counts[:, hits], counts[:, others].sum(axis=1)
    share = positives / positives.sum(axis=1, keepdims=True)
    precision = true_calls / np.maximum(true_calls + false_calls, 1)
    undefined = np.where((negatives > 0) & (len(hits) > 0), 0, np.nan)
    return {
        "auc": 1 - (share * (above + false_calls) / 2).sum(axis=1) / negatives + undefined,
        "pr_auc": (share * precision).sum(axis=1) + undefined,
    }


def _mean(values: Floats, counts: Floats, among: Bools | None = None) -> Floats:
    included = np.ones(len(values)) if among is None else among.astype(np.float64)
    return (counts @ (values * included)) / (counts @ included)


def _surprise(probability: Floats) -> Floats:
    return -np.log(np.clip(probability, EPSILON, 1 - EPSILON))
