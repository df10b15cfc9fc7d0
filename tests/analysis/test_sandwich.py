from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from harness.analysis.sandwich import rescale, sandwich_caution, sandwich_map
from harness.core.parameters import constrain, flatten, unconstrain, unflatten
from tests.support import random_points, small_problem


def rescaled(problem, points, unit):
    """The draws before and after, unconstrained; and the weighted scores at their mean."""
    scored = problem.model.scored_parameters(problem.features, problem.n_classes)
    adjusted = rescale(scored, points, sandwich_map(problem, points, unit))
    assert all(adjusted[name] is points[name] for name in points.keys() - scored.keys())
    free, moved = (flatten(scored, unconstrain(scored, each)) for each in (points, adjusted))
    centre = constrain(scored, unflatten(scored, free.mean(axis=0, keepdims=True)))
    return free, moved, problem.model.scores(problem, centre) * problem.weights[:, None]


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("size", [1, 3])
def test_rescaled_draws_have_the_sandwich_covariance_of_the_groups(classes, size):
    problem = small_problem(classes, "shrinkage", rows=300)
    problem = replace(problem, y=np.sort(np.arange(300) % classes), weights=np.ones(300))
    points = random_points(problem, 500, scale=0.5)
    free, moved, scores = rescaled(problem, points, np.arange(300) // size)
    scores, bread = scores.reshape(-1, size, free.shape[1]).sum(axis=1), np.cov(free.T)
    few = stats.t.ppf(0.975, 300 / classes / size - free.shape[1]) / stats.norm.ppf(0.975)
    assert np.cov(moved.T) == pytest.approx(few**2 * bread @ scores.T @ scores @ bread)
    assert moved.mean(axis=0) == pytest.approx(free.mean(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_no_direction_shrinks(seed):
    problem = small_problem(features=4, seed=seed)
    problem = replace(problem, x=problem.x * [1, 1, 1, 1e-6])
    free, moved, _ = rescaled(problem, random_points(problem, 500, seed), np.arange(60))
    gained = np.linalg.eigvalsh(np.cov(moved.T) - np.cov(free.T))
    assert gained.min() > -1e-8 and gained.max() > 1


def test_few_events_or_groups_are_warned_of():
    rows = np.arange(120)
    assert sandwich_caution(small_problem(rows=120), rows) is None
    assert "30 rows, and 45 are needed" in sandwich_caution(
        small_problem(rows=120, features=8), rows
    )
    assert "4 groups, and 20 are needed" in sandwich_caution(small_problem(rows=120), rows % 4)
