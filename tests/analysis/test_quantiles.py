import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.analysis.predictions import predict
from harness.analysis.quantiles import quantiles
from tests.support import random_points, small_problem

SHAPES = {
    "normal": lambda z: z,
    "skewed": lambda z: np.exp(20 * z),
    "tied": np.round,
    "constant": np.zeros_like,
    "tiny": lambda z: z * 1e-320,
}


@given(st.sampled_from(list(SHAPES)), st.integers(1, 3000), st.floats(0, 1), st.integers(0, 99))
def test_quantiles_are_numpys(shape, draws, level, seed):
    values = SHAPES[shape](
        np.random.default_rng(seed).normal(size=(3, 2, draws + 1024 * (seed % 2)))
    )
    levels = [0, 0.025, 0.5, level, 1]
    expected = np.quantile(values, levels, axis=-1)
    np.testing.assert_allclose(quantiles(values, levels), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("undo", [None, np.array([0.5, 4])])
def test_the_short_way_for_two_classes_gives_each_class_its_own_quantiles(undo):
    problem = small_problem()
    points = random_points(problem, 2000)
    classes = problem.model.probabilities(problem.x, points) / (
        1 if undo is None else undo[:, None]
    )
    classes /= classes.sum(axis=1, keepdims=True)
    lower, median, upper = np.quantile(classes, [0.025, 0.5, 0.975], axis=-1)
    found = predict(problem.model, problem.x, points, undo_weights=undo)
    for name, expected in {"lower": lower, "upper": upper, "above": median[:, 1:]}.items():
        np.testing.assert_allclose(getattr(found, name), expected, atol=1e-14)
    np.testing.assert_allclose(found.probabilities, classes.mean(axis=-1), atol=1e-14)
