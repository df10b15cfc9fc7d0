"""Paired bootstrap intervals for the change in a metric between two sets of predictions."""

import numpy as np

from harness.analysis.decisions import Scored
from harness.analysis.diagnostics import INTERVAL
from harness.analysis.metrics import resampled_metrics
from harness.core.arrays import Floats, Ints, blocks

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
