import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from sklearn import metrics as sk

from harness.analysis.bootstrap import change_intervals, resample
from harness.analysis.metrics import all_metrics, resampled_metrics
from tests.support import as_scored


def binary(y, p, threshold=0.5):
    return as_scored(y, np.column_stack([1 - np.array(p), p]), threshold)


@st.composite
def scored_rows(draw, classes=None):
    """Coarse probabilities, so that ties are common. Every class has a row."""
    k = classes or draw(st.integers(2, 4))
    y = [*range(k), *draw(st.lists(st.integers(0, k - 1), max_size=15))]
    odds = st.lists(st.integers(1, 4), min_size=k, max_size=k)
    table = np.array(draw(st.lists(odds, min_size=len(y), max_size=len(y))), dtype=float)
    return as_scored(y, table / table.sum(axis=1, keepdims=True), draw(st.sampled_from([0.3, 0.5])))


def test_a_table_worked_by_hand():
    found = all_metrics(binary([1, 1, 1, 0, 0, 0, 0, 0], [0.9, 0.6, 0.2, 0.7, 0.4, 0.3, 0.1, 0.1]))
    expected = {
        "sensitivity": 2 / 3,
        "specificity": 4 / 5,
        "ppv": 2 / 3,
        "npv": 4 / 5,
        "p4": 4 / (3 / 2 + 5 / 4 + 3 / 2 + 5 / 4),
        "auc": 11 / 15,
        "brier": (0.81 + 0.76) / 8,
        "balanced_brier": (0.81 / 3 + 0.76 / 5) / 2,
        "mean_calibration": 0,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_ordinal_metrics_worked_by_hand():
    found = all_metrics(as_scored([0, 1, 2], [[0.6, 0.3, 0.1], [0.5, 0.25, 0.25], [0, 0.25, 0.75]]))
    assert found["rps"] == pytest.approx((0.17 + 0.3125 + 0.0625) / 3)
    assert found["mean_calibration"] == pytest.approx(2 / 9)
    assert found["balanced_accuracy"] == pytest.approx(2 / 3)
    assert (found["above_1/sensitivity"], found["above_2/sensitivity"]) == (0.5, 1)


def test_undefined_metrics_are_none():
    found = all_metrics(binary([0, 0, 1], [0.1, 0.2, 0.3]))
    assert {name for name, value in found.items() if value is None} == {
        "ppv",
        "p4",
        "mcc",
        "calibration_slope",
    }
    one_class = all_metrics(binary([0, 0], [0.1, 0.7]))
    assert (
        one_class["auc"] is one_class["sensitivity"] is one_class["calibration_intercept"] is None
    )


def test_calibration_recovers_a_known_distortion():
    rng = np.random.default_rng(0)
    log_odds = rng.normal(-1, 1.5, 40_000)
    y = (rng.random(len(log_odds)) < expit(log_odds)).astype(int)
    shifted, stretched = (all_metrics(binary(y, expit(z))) for z in (log_odds + 2, log_odds * 2))
    assert shifted["calibration_intercept"] == pytest.approx(-2, abs=0.05)
    assert stretched["calibration_slope"] == pytest.approx(0.5, abs=0.02)


@settings(max_examples=25)
@given(scored_rows(classes=2))
def test_call_metrics_are_scikit_learns(scored):
    found, call = all_metrics(scored), scored.positive[:, 0]
    references = {
        "accuracy": sk.accuracy_score,
        "balanced_accuracy": sk.balanced_accuracy_score,
        "sensitivity": sk.recall_score,
        "ppv": sk.precision_score,
        "f1": sk.f1_score,
        "mcc": sk.matthews_corrcoef,
    }
    for name, reference in references.items():
        if found[name] is not None:
            assert found[name] == pytest.approx(reference(scored.y, call)), name


@settings(max_examples=25)
@given(scored_rows(), st.integers(0, 100))
def test_a_resamples_metrics_are_those_of_its_repeated_rows(scored, seed):
    counts = resample(scored.y, scored.unit, 1, np.random.default_rng(seed))
    expected = all_metrics(scored.take(np.repeat(np.arange(len(scored.y)), counts[0].astype(int))))
    for name, (value,) in resampled_metrics(scored, counts).items():
        assert np.isnan(value) if expected[name] is None else value == pytest.approx(expected[name])


def test_resamples_keep_class_sizes_and_groups():
    y, unit = np.repeat([0, 1], [8, 4]), np.repeat(np.arange(6), 2)
    counts = resample(y, unit, 50, np.random.default_rng(0))
    assert (counts[:, y == 1].sum(axis=1) == 4).all()
    assert (counts[:, ::2] == counts[:, 1::2]).all()
    assert len(np.unique(counts, axis=0)) > 10


def test_the_interval_is_paired():
    y = np.repeat([0, 1], [87, 13])
    p = np.random.default_rng(0).uniform(0.05, 0.95, 100)
    assert change_intervals(binary(y, p), binary(y, p), seed=1)["auc"] == (0, 0)
    gained = p.copy()
    gained[np.flatnonzero((y == 1) & (p < 0.5))[0]] = 0.9
    lower, upper = change_intervals(binary(y, p), binary(y, gained), seed=1)["sensitivity"]
    assert (lower, upper) == pytest.approx((0, 3 / 13))  # Binomial(13, 1/13)
