"""The generated problems reach as far as users do."""

import numpy as np
import pytest

from harness.checks.density import VARIATIONS
from harness.checks.suite import MODELS
from harness.tables.limits import MAX_CLASSES, MAX_FEATURES


def cases_of(name, seed):
    return list(MODELS[name].model.cases(MODELS[name].classes, seed))


def span(arrays):
    sizes = np.concatenate([np.abs(array).ravel() for array in arrays])
    return sizes[sizes > 0].min(), sizes.max()


@pytest.mark.parametrize("seed", range(3))
def test_every_dimension_is_reached_at_both_ends(seed):
    cases = cases_of("ordinal-shrinkage", seed)
    problems = [case.problem for case in cases + cases_of("ordinal-normal", seed)]
    rows = [len(p.y) for p in problems]
    assert min(rows) == 1 and max(rows) > 100_000
    assert {1, MAX_FEATURES} <= {len(p.features) for p in problems}
    assert {3, MAX_CLASSES} <= {p.n_classes for p in problems}
    assert {0, 1} <= {n for p in problems for n in np.bincount(p.y, minlength=p.n_classes)}
    for arrays, small, large in (
        ([p.weights for p in problems], 1e-12, 1e7),
        ([np.array(list(p.model.scales.values())) for p in problems], 1e-7, 1e5),
        ([np.diff(case.points["cutpoint"]) for case in cases], 1e-10, 1e4),
        *(([case.points[name] for case in cases], 1e-10, 1e4) for name in ("beta", "mu", "sigma")),
    ):
        least, most = span(arrays)
        assert least < small and most > large


@pytest.mark.parametrize("name", MODELS)
def test_the_reference_is_finite_at_every_point_so_none_is_passed_over(name):
    for case in cases_of(name, 1):
        assert np.isfinite(case.problem.log_density(case.points)).all()


def test_the_seed_decides_the_problems():
    first, again, other = (
        [case.problem.fingerprint for case in cases_of("binary-normal", seed)] for seed in (1, 1, 2)
    )
    assert first == again and not set(first) & set(other)


@pytest.mark.parametrize("eta", [40, 800])
@pytest.mark.parametrize("name", ["binary-normal", "ordinal-normal"])
def test_far_points_put_every_class_at_both_ends(name, eta):
    for far in VARIATIONS[f"eta {eta}"](MODELS[name].ordinary(1)):
        predictor = far.problem.x @ far.points["beta"][1]
        for label in range(far.problem.n_classes):
            assert set(predictor[far.problem.y == label].round(6)) == {-eta, eta}
