"""Paired bootstrap intervals for the change in a metric between two sets of predictions.

docs/method.md gives the reason for each step, and `benchmarks.error_rates` measures the result.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from harness.analysis.decisions import Scored
from harness.analysis.diagnostics import INTERVAL
from harness.analysis.metrics import AREAS, metric_of, resampled_metrics
from harness.analysis.tallies import Tally, tallies
from harness.analysis.units import Units
from harness.core.arrays import Floats, Ints, blocks

RESAMPLES = 1000
# With fewer of a class among the scored rows, intervals do not cover, and are withheld.
MIN_ROWS = 5
MIN_ROWS_FOR_AREAS = 10
MIN_GROUPS = 10
# Resampling the scored rows misses that the fits would vary too. Where each row also trains the
# fits that score the others, that can double the variance.
FIT_VARIATION = math.sqrt(2)
# Undersampled fits differ far more, since each drops most rows, and other ones.
UNDERSAMPLED_VARIATION = 2.0
# The rarest class decides how much the fits vary, however many rows the others have. So an imagined
# row is sized as if its class had at most this many times the rarest one's units.
MAX_IMBALANCE = 5
# The least slack, in units of the rarest class. It is one, except for these metrics.
_LEAST_SLACK = dict.fromkeys(AREAS, 2) | dict.fromkeys(("brier", "log_loss", "rps"), 0)


@dataclass(frozen=True)
class Change:
    """After minus before, with a 95% interval, or else the reason why it has none."""

    difference: float | None
    lower: float | None = None
    upper: float | None = None
    reason: str | None = None

    @classmethod
    def undefined(cls) -> Self:
        return cls(None, reason="it is undefined for one of the two fits")

    @property
    def is_clear(self) -> bool:
        """Whether the interval excludes zero."""
        return self.lower is not None and self.upper is not None and self.lower * self.upper > 0


def change_intervals(
    before: Scored, after: Scored, seed: int, *, undersampled: bool = False
) -> dict[str, Change]:
    """For each metric that can be resampled. The two score the same rows, with the same weights."""
    earlier = before.by_endpoint()
    stretch = UNDERSAMPLED_VARIATION if undersampled else FIT_VARIATION
    each = {
        prefix: _of_one_target(earlier[prefix], later, seed, stretch)
        for prefix, later in after.by_endpoint().items()
    }
    if "" in each:
        return each[""]
    means = {key: _mean([one[key] for one in each.values()]) for key in next(iter(each.values()))}
    return means | {prefix + key: c for prefix, one in each.items() for key, c in one.items()}


def _mean(changes: list[Change]) -> Change:
    """A mean varies no more than its terms do on average, however they are correlated."""
    values = np.array([(c.difference, c.lower, c.upper) for c in changes], dtype=float)
    difference, lower, upper = values.mean(axis=0).tolist()
    if math.isnan(difference):
        return Change.undefined()
    if math.isnan(lower):
        return Change(difference, reason="an endpoint has none, so their mean has none")
    return Change(difference, lower, upper)


def _of_one_target(before: Scored, after: Scored, seed: int, stretch: float) -> dict[str, Change]:
    changes: dict[str, Change] = {}
    earlier = tallies(before)
    rarest = Units(after.unit, after.y, after.weight, after.probabilities.shape[1]).fewest
    step = 1 / max(rarest, MIN_ROWS)
    for prefix, later in tallies(after).items():
        found = _changes(
            earlier[prefix], later, after.unit, step, stretch, np.random.default_rng(seed)
        )
        changes |= {prefix + key: change for key, change in found.items()}
    return changes


def _changes(
    before: Tally, after: Tally, unit: Ints, step: float, stretch: float, rng: np.random.Generator
) -> dict[str, Change]:
    differences = {key: float(values[0]) for key, values in _differences(before, after).items()}
    units = Units(unit, after.y, after.counts[0], len(after.classes))
    enough = not units.shortage(MIN_ROWS, MIN_GROUPS)
    resampled = _resampled_differences(before, after, units, rng) if enough else {}
    slack = _slack(before, after, differences, step) if enough else {}
    changes = {}
    for key, difference in differences.items():
        if not math.isfinite(difference):
            changes[key] = Change.undefined()
        elif lack := units.shortage(MIN_ROWS_FOR_AREAS if key in AREAS else MIN_ROWS, MIN_GROUPS):
            changes[key] = Change(difference, reason=f"among the scored rows, {lack}")
        else:
            reach = np.abs(np.quantile(resampled[key], INTERVAL) - difference)
            reach *= stretch * units.small_sample_factor()
            ends = difference + np.hypot(reach, slack[key]) * [-1, 1]
            lower, upper = np.clip(ends, -metric_of(key).span, metric_of(key).span).tolist()
            changes[key] = Change(difference, lower, upper)
    return changes


def _differences(before: Tally, after: Tally) -> dict[str, Floats]:
    old, new = resampled_metrics(before), resampled_metrics(after)
    return {key: new[key] - old[key] for key in new}


def _slack(before: Tally, after: Tally, found: dict[str, float], step: float) -> dict[str, float]:
    """How far each change could move if the fits differed by one unit of the rarest class.

    No resampling of rows shows this. It matters where a fit has learnt little, so that most scores
    lie near the threshold and their order turns on a few rows, or on Monte Carlo error.
    """
    moved = [_differences(before.nudged(by), after.nudged(-by)) for by in (step, -step)]
    gaps = {key: [abs(each[key][0] - found[key]) for each in moved] for key in found}
    return {key: np.fmax.reduce([step * _LEAST_SLACK.get(key, 1), *gaps[key]]) for key in found}


def _resampled_differences(
    before: Tally, after: Tally, units: Units, rng: np.random.Generator
) -> dict[str, Floats]:
    """The Bayesian bootstrap: each unit gets an exponential weight, whatever its class."""
    unit_sizes = units.class_totals / np.minimum(units.effective, MAX_IMBALANCE * units.fewest)
    weight, sizes = after.counts[0], np.tile(unit_sizes, 2)
    before, after = _with_imagined_rows(before, after)
    parts, imagining = [], rng.spawn(1)[0]
    for block in blocks(RESAMPLES, len(weight)):
        size = block.stop - block.start
        real = rng.standard_exponential((size, units.count))[:, units.of_row] * weight
        counts = np.hstack([real, imagining.standard_gamma(0.5, (size, len(sizes))) * sizes])
        parts.append(_differences(replace(before, counts=counts), replace(after, counts=counts)))
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _with_imagined_rows(before: Tally, after: Tally) -> tuple[Tally, Tally]:
    """Rows that all moved one way, or not at all, do not show that none could move the other way.

    So each class gets two more, worth half a unit each, on which the fits differ in opposite ways.
    """
    moved = np.where(after.counts[0] > 0, np.abs(after.confidence - before.confidence), -1)
    most = np.array([np.where(after.y == k, moved, -2).argmax() for k in after.classes])
    old, new, right = before.take(most), after.take(most), np.ones(len(most), dtype=bool)
    return (
        before.followed_by(old.calling(~right), old.borrowing(new).calling(right)),
        after.followed_by(new.calling(right), new.borrowing(old).calling(~right)),
    )
