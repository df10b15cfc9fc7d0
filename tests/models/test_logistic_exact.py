"""The answers that the suite holds backends to are far more precise than any fit."""

from dataclasses import replace

import numpy as np
import pytest

from harness.analysis.agreement import STATISTICS
from harness.checks.suite import MODELS
from harness.models.logistic_exact import GRID, quadrature, quadrature_problem, sorted_normals
from harness.models.logistic_exact import uninformative_problem as uninformative


@pytest.mark.parametrize(
    "model", [pytest.param(m, marks=[pytest.mark.slow] * (m != "binary-normal")) for m in MODELS]
)
def test_a_wider_and_finer_grid_changes_nothing(model):
    problem = quadrature_problem(MODELS[model].model.prior, "ordinal" in model)
    better = {
        name: (low / 2 if name == "sigma" else low - 0.7, high + 0.7, count * 3 // 2)
        for name, (low, high, count) in GRID.items()
    }
    found = quadrature(problem)
    for name, row in quadrature(problem, better).items():
        for statistic in STATISTICS:
            assert found[name][statistic] == pytest.approx(row[statistic], abs=1e-3 * row["sd"])


def test_sorted_normals_are_those_of_a_simulation():
    draws = np.sort(np.random.default_rng(0).normal(0, 2, (400_000, 4)), axis=1)
    for row, column in zip(sorted_normals(4, 2).values(), draws.T, strict=True):
        simulated = [column.mean(), column.std(), *np.quantile(column, [0.05, 0.95])]
        assert [row[name] for name in STATISTICS] == pytest.approx(simulated, abs=0.02)


def test_the_rows_that_close_the_funnel_leave_the_cutpoints_alone():
    problem, rng, count = uninformative("shrinkage"), np.random.default_rng(0), 200_000
    model = problem.model
    mu, sigma = rng.normal(0, model.mu_sd, count), abs(rng.normal(0, model.sigma_sd, count))
    points = {"mu": mu, "sigma": sigma, "beta": rng.laplace(mu, sigma)[:, None]}

    def evidence(outer):
        at = points | {"cutpoint": np.tile(outer * np.array([-1, -0.5, 0.5, 1]), (count, 1))}
        prior = replace(problem, weights=np.zeros(2)).log_density(at)
        return np.log(np.exp(problem.log_density(at) - prior).mean())

    # The slope of the marginal log likelihood, times a cutpoint's sd, is its shift in sds.
    slope = (evidence(0.02) - evidence(0.01)) / 0.01 / 2
    assert abs(slope) * model.cutpoint_sd < 0.005
