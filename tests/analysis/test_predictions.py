import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from harness.analysis.decisions import apply_threshold, called_class, prevalence_above, ranks_among
from harness.analysis.predictions import predict
from harness.analysis.psis import LeaveOut, smooth
from harness.models import weightings as w
from harness.models.logistic import Model
from tests.support import random_points, small_problem


def test_predictions_are_the_draws_own_summaries():
    problem = small_problem(3)
    points = random_points(problem, 400)
    eta = problem.x @ points["beta"].T
    above = expit(eta[:, None] - points["cutpoint"].T)
    middle = above[:, 0] - above[:, 1]
    found = predict(problem.model, problem.x, points)
    assert found.above == pytest.approx(np.median(above, axis=2))
    assert found.probabilities[:, 1] == pytest.approx(middle.mean(axis=1))
    assert found.lower[:, 1] == pytest.approx(np.quantile(middle, 0.025, axis=1))
    assert found.severity == pytest.approx(np.median(expit(eta), axis=1))
    assert found.severity_sd == pytest.approx(expit(eta).std(axis=1))


def test_importance_weights_act_as_repeated_draws():
    problem = small_problem(3, rows=5)
    points = random_points(problem, 301)
    repeats = np.r_[np.full(100, 3), np.ones(201, dtype=int)]
    repeated = predict(
        problem.model, problem.x, {k: np.repeat(v, repeats, axis=0) for k, v in points.items()}
    )
    weighted = predict(problem.model, problem.x, points, importance=repeats / repeats.sum())
    for name in ("probabilities", "above", "severity", "severity_sd"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name))


def test_the_binary_correction_shifts_the_intercept_by_the_log_weight_ratio():
    problem = small_problem()
    points = random_points(problem, 200)
    corrected = predict(problem.model, problem.x, points, undo_weights=np.array([0.5, 4]))
    shifted = predict(
        problem.model, problem.x, points | {"intercept": points["intercept"] - np.log(8)}
    )
    for name in ("probabilities", "above", "lower", "upper"):
        assert getattr(corrected, name) == pytest.approx(getattr(shifted, name))


def test_draws_by_rows_is_never_held_at_once():
    problem = small_problem(rows=5000)
    points = random_points(problem, 2000)
    tracemalloc.start()
    predict(problem.model, problem.x, points)
    problem.log_density(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 2000 * 8 / 2


def test_thresholds():
    problem = small_problem(3, rows=4)
    found = predict(problem.model, problem.x, random_points(problem, 50))
    prevalence, cuts = prevalence_above(np.array([5, 3, 2])), np.array([0.4, 0.9])
    scores, levels = apply_threshold(found, "prevalence", prevalence, cuts)
    assert (scores == found.above).all() and (levels == [0.5, 0.2]).all()
    scores, levels = apply_threshold(found, "cutpoint", prevalence, cuts)
    assert (scores == found.severity[:, None]).all() and (levels == cuts).all()
    assert called_class(np.array([[0, 0], [1, 0], [1, 1]], dtype=bool)).tolist() == [0, 1, 2]


@pytest.mark.parametrize("weighting", [w.Unweighted(), w.InverseFrequency(), w.Column("w")])
@pytest.mark.parametrize("left_out", [[4], [0, 7, 31]])
def test_the_importance_ratio_is_the_folds_density_over_the_whole(weighting, left_out):
    problem = small_problem(3)
    base = np.random.default_rng(1).uniform(0, 2, 60) if isinstance(weighting, w.Column) else None
    problem = replace(problem, weights=weighting.row_weights(problem.y, 3, base))
    keep = np.delete(np.arange(60), left_out)
    weights = weighting.row_weights(problem.y[keep], 3, None if base is None else base[keep])
    fold = replace(problem, x=problem.x[keep], y=problem.y[keep], weights=weights)
    points = random_points(problem, 20)
    ratios, lost = LeaveOut(problem, points, weighting, base).without(np.array(left_out))
    assert ratios == pytest.approx(fold.log_density(points) - problem.log_density(points))
    assert problem.class_totals - lost == pytest.approx(np.bincount(fold.y, fold.weights))


def test_smoothing_keeps_the_ratios_sign_and_flags_heavy_tails():
    draws = np.random.default_rng(0).normal(size=8000)
    weights, k = smooth(0.5 * draws)
    assert weights @ draws == pytest.approx(0.5, abs=0.05) and k < 0.5
    assert smooth(0.6 * draws**2)[1] > 0.7
    assert smooth(np.zeros(100))[0] == pytest.approx(0.01)


def test_an_interval_holds_a_mean_that_a_few_draws_decide():
    points = {"intercept": np.r_[np.full(990, -30.0), np.zeros(10)], "beta": np.zeros((1000, 1))}
    found = predict(Model(), np.zeros((1, 1)), points)
    assert found.upper[0, 1] == found.probabilities[0, 1] == pytest.approx(0.005)


def test_equal_rows_share_a_rank_whatever_their_last_bit():
    values = np.array([-1, 0.3, 0.1 + 0.2, 2])
    assert ranks_among(values, np.arange(4)).tolist() == [0.125, 0.5, 0.5, 0.875]
