"""Quantiles of each row's draws. Sorting them all would be most of the cost of a prediction."""

import math
from collections.abc import Sequence

import numpy as np

from harness.core.arrays import Floats, Ints

_BINS = 1024


def quantiles(
    values: Floats, levels: Sequence[float], importance: Floats | None = None
) -> list[Floats]:
    """Along the last axis, as `np.quantile` gives them. `importance` weights that axis."""
    if importance is not None:
        return _weighted(values, levels, importance)
    places = [level * (values.shape[-1] - 1) for level in levels]
    ranks = np.array([[math.floor(at), math.ceil(at)] for at in places])
    found = _ranked(values.reshape(-1, values.shape[-1]), ranks.ravel())
    pairs = found.T.reshape(len(levels), 2, *values.shape[:-1])
    return [
        below * (1 - at % 1) + above * (at % 1)
        for at, (below, above) in zip(places, pairs, strict=True)
    ]


def _ranked(values: Floats, ranks: Ints) -> Floats:
    """`np.sort(values)[:, ranks]`. A histogram finds each rank's bin, and only those are sorted."""
    rows, width = values.shape
    least, most = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    if width < _BINS or not np.isfinite(most - least).all():
        return np.sort(values)[:, ranks]
    scaled = values - least
    scaled *= (_BINS - 1) / np.maximum(most - least, 1e-300)
    # Each row has bins of its own, so the rows lie end to end in one histogram.
    bins = scaled.astype(np.intp)
    bins += _BINS * np.arange(rows)[:, None]
    counts = np.bincount(bins.ravel(), minlength=rows * _BINS)
    places = width * np.arange(rows)[:, None] + ranks
    home = np.searchsorted(counts.cumsum(), places, side="right")
    is_wanted = np.zeros(len(counts), bool)
    is_wanted[home] = True
    kept = np.flatnonzero(is_wanted.take(bins))
    candidates = values.ravel()[kept]
    skipped = np.where(is_wanted, 0, counts).cumsum()
    return candidates[np.lexsort((candidates, kept // width))][places - skipped[home]]


def _weighted(values: Floats, levels: Sequence[float], importance: Floats) -> list[Floats]:
    order = np.argsort(values)
    mass = importance[order].cumsum(axis=-1)
    ranks = [(mass < level).sum(axis=-1, keepdims=True) for level in levels]
    chosen = [np.take_along_axis(order, rank, -1) for rank in ranks]
    return [np.take_along_axis(values, draw, -1)[..., 0] for draw in chosen]
