import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from harness.analysis import sandwich
from harness.analysis.decisions import apply_threshold, called_class, prevalence_above
from harness.analysis.predictions import predict
from harness.analysis.psis import LeaveOut, smooth
from harness.models import weightings as w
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
    ratios, counts = LeaveOut(problem, points, weighting, base).without(np.array(left_out))
    assert ratios == pytest.approx(fold.log_density(points) - problem.log_density(points))
    assert counts.tolist() == np.bincount(fold.y).tolist()


def test_smoothing_keeps_the_ratios_sign_and_flags_heavy_tails():
    draws = np.random.default_rng(0).normal(size=8000)
    weights, k = smooth(0.5 * draws)
    assert weights @ draws == pytest.approx(0.5, abs=0.05) and k < 0.5
    assert smooth(0.6 * draws**2)[1] > 0.7
    assert smooth(np.zeros(100))[0] == pytest.approx(0.01)


@pytest.mark.parametrize("classes", [2, 4])
def test_rescaled_draws_have_the_sandwich_covariance(classes):
    problem = small_problem(classes, "shrinkage")
    points = random_points(problem, 500, scale=0.2)
    scored = problem.model.scored_parameters(problem.features, classes)
    adjusted = sandwich.rescale(scored, points, sandwich.sandwich_map(problem, points))
    free, moved = sandwich._stack(scored, points), sandwich._stack(scored, adjusted)
    centre = sandwich._unstack(scored, free.mean(axis=0, keepdims=True))
    scores = problem.model.scores(problem, centre) * problem.weights[:, None]
    bread = np.cov(free.T)
    assert np.cov(moved.T) == pytest.approx(bread @ scores.T @ scores @ bread)
    assert moved.mean(axis=0) == pytest.approx(free.mean(axis=0))
    assert adjusted["sigma"] is points["sigma"]
