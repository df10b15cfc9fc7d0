from dataclasses import replace

import numpy as np
import pytest

from harness.analysis.bootstrap import change_intervals
from tests.support import as_scored


def pair(positives, rows=200, **more):
    """Two fits' scores for the same rows. The second has twenty times the odds."""
    y = (np.arange(rows) % (rows // positives) == 0) & (np.arange(rows) < rows - rows % positives)
    odds = np.exp(np.random.default_rng(0).normal(y - 3.0))[:, None] ** [0, 1]
    both = (odds, odds * [1, 20])
    return [as_scored(y.astype(int), o / o.sum(axis=1, keepdims=True), **more) for o in both]


def test_the_interval_is_paired_and_holds_its_estimate():
    changes = change_intervals(*pair(40), seed=1)
    # The two rank the rows alike, which leaves only the slack of two positives.
    assert (changes["auc"].lower, changes["auc"].upper) == pytest.approx((-2 / 40, 2 / 40))
    assert changes["sensitivity"].is_clear and changes["sensitivity"].difference > 0.5
    for name, change in changes.items():
        assert change.reason or change.lower <= change.difference <= change.upper, name


def test_calls_that_never_differ_do_not_prove_that_they_cannot():
    _, after = pair(20)
    change = change_intervals(after, after, seed=1)["sensitivity"]
    # A change that 20 rows all miss may still affect one row in ten.
    assert change.lower < -0.1 and change.upper > 0.1


def test_scores_that_crowd_the_threshold_decide_nothing():
    y, noise = (np.arange(4000) < 50).astype(int), np.random.default_rng(0).normal(0.5, 0.01, 4000)
    before, after = (as_scored(y, np.column_stack([1 - p, p])) for p in (noise, noise + 0.002))
    change = change_intervals(before, after, seed=1)["specificity"]
    assert change.difference < -0.05 and not change.is_clear


def test_an_interval_reaches_as_far_as_one_row_of_the_rarest_class_moves_a_rate():
    y = np.repeat([0, 1, 2], [900, 80, 20])
    before, after = (as_scored(y, np.tile(p, (1000, 1))) for p in ([0.9, 0.08, 0.02], [0.2] * 3))
    change = change_intervals(before, after, seed=1)["above_1/specificity"]
    assert change.difference == -1 and change.upper >= -1 + 1 / 20


def test_the_prevalence_varies_between_resamples():
    y = (np.arange(2000) < 200).astype(int)
    before, after = (as_scored(y, np.tile([1 - p, p], (2000, 1))) for p in (0.1, 0.5))
    change = change_intervals(before, after, seed=1)["brier"]
    # A row's change is 0.24 - 0.8 y, so all of its variance is that of the prevalence.
    error = 0.8 * np.sqrt(0.1 * 0.9 / 2000)
    assert change.upper - change.lower == pytest.approx(2 * 1.96 * 2**0.5 * error, rel=0.1)
    change = change_intervals(before, after, seed=1, undersampled=True)["brier"]
    assert change.upper - change.lower == pytest.approx(2 * 1.96 * 2 * error, rel=0.1)


def test_copies_within_a_group_add_no_certainty():
    before, after = pair(40)
    copies = np.repeat(np.arange(200), 5)
    once = change_intervals(before, after, seed=1)["sensitivity"]
    repeated = change_intervals(before.take(copies), after.take(copies), seed=1)["sensitivity"]
    assert (repeated.lower, repeated.upper) == pytest.approx((once.lower, once.upper))


@pytest.mark.parametrize(
    ("rows", "metric", "reason"),
    [
        (pair(4), "sensitivity", "has 4 rows, and 5 are needed"),
        (pair(8), "auc", "has 8 rows, and 10 are needed"),
        (pair(40, unit=np.zeros(200, int)), "brier", "has 1 group, and 10 are needed"),
        (pair(40, unit=np.arange(200) // 25), "brier", "has 8 groups, and 10 are needed"),
        (pair(40, unit=np.maximum(np.arange(200), 100)), "brier", "20 groups, worth 3.5 of equal"),
        (pair(40, weight=np.r_[100, np.ones(199)]), "brier", "40 rows, worth 1.9 of equal"),
    ],
)
def test_too_little_evidence_gets_a_reason_and_no_interval(rows, metric, reason):
    change = change_intervals(*rows, seed=1)[metric]
    assert change.difference is not None and (change.lower, change.upper) == (None, None)
    assert reason in change.reason and not change.is_clear


def test_an_undefined_metric_has_no_change():
    before, after = pair(40)
    change = change_intervals(replace(before, thresholds=before.thresholds + 1), after, seed=1)
    assert change["ppv"].difference is None and "undefined" in change["ppv"].reason
