from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit
from sklearn import metrics as sk
from sklearn.linear_model import LogisticRegression

from harness.analysis.metrics import all_metrics, resampled_metrics
from harness.analysis.tallies import tallies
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
def test_binary_metrics_are_scikit_learns(scored):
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
    score = scored.scores[:, 0]
    assert found["auc"] == pytest.approx(sk.roc_auc_score(scored.y, score))
    assert found["pr_auc"] == pytest.approx(sk.average_precision_score(scored.y, score))
    if found["calibration_slope"] is not None:
        regression = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-10)
        slope = regression.fit(logit(score)[:, None], scored.y).coef_[0, 0]
        assert found["calibration_slope"] == pytest.approx(slope, abs=1e-6)


@settings(max_examples=25)
@given(scored_rows(), st.integers(0, 100))
def test_whole_number_weights_act_as_repeated_rows(scored, seed):
    counts = np.random.default_rng(seed).integers(0, 4, len(scored.y))
    counts[0] += 1
    expected = all_metrics(scored.take(np.repeat(np.arange(len(scored.y)), counts)))
    weighted = replace(scored, weight=counts / 7)
    assert all_metrics(weighted) == pytest.approx(expected, abs=1e-6)
    for prefix, rows in tallies(weighted).items():
        for name, (value,) in resampled_metrics(rows).items():
            right = expected[prefix + name]
            assert np.isnan(value) if right is None else value == pytest.approx(right)


@settings(max_examples=25)
@given(scored_rows())
def test_log_loss_scores_the_predictive_probability_and_brier_the_median(scored):
    found = all_metrics(replace(scored, above=scored.above**3))
    assert found["log_loss"] == pytest.approx(sk.log_loss(scored.y, scored.probabilities))
    prefix, truth = next(iter(scored.splits())), scored.y > 0
    assert found[f"{prefix}log_loss"] == pytest.approx(sk.log_loss(truth, scored.above[:, 0]))
    assert found[f"{prefix}brier"] == pytest.approx(np.mean((scored.above[:, 0] ** 3 - truth) ** 2))


def test_areas_come_from_ranks_and_the_pooled_ones_from_scores():
    scored = binary([0, 0, 1, 1], [0.4, 0.3, 0.2, 0.1])
    assert "pooled_auc" not in all_metrics(scored)
    found = all_metrics(replace(scored, rank=np.array([0.1, 0.6, 0.4, 0.9])))
    assert (found["auc"], found["pooled_auc"]) == (0.75, 0)
    assert (found["pr_auc"], found["pooled_pr_auc"]) == pytest.approx((5 / 6, 5 / 12))
