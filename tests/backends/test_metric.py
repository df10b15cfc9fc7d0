"""Every backend takes the metric and the starts that it is given, and says what it ran."""

from dataclasses import replace

import numpy as np
import pytest

import wlbench
from harness.analysis.agreement import DENSITY_LIMIT
from harness.analysis.diagnostics import MAX_R_HAT
from harness.core.normal import Normal, newton
from harness.core.sampler import Sampler
from harness.execution.runner import Runner
from tests.support import need, small_problem

SHORT = Sampler(chains=2, warmup=200, draws=200)
SLOW = [("stan", {}), ("pymc", {}), ("pymc", {"nuts": "pymc"}), ("turing", {})]


@pytest.fixture(
    scope="module",
    params=[("stanli", {}), *(pytest.param(each, marks=pytest.mark.slow) for each in SLOW)],
    ids=str,
)
def runner(request):
    name, options = request.param
    with Runner(need(wlbench.get_backend(name, **options))) as runner:
        yield runner


def correlated(classes=2):
    problem = small_problem(classes, rows=300)
    return replace(problem, x=problem.x @ [[1, 1], [0, 0.2]] + 2)


def steps(fit):
    return fit.posterior.stats["n_steps"].mean()


@pytest.mark.parametrize("classes", [2, 4])
def test_newtons_metric_leaves_a_few_steps_a_draw(runner, classes):
    dense = runner.fit(correlated(classes), SHORT)
    diagonal = runner.fit(correlated(classes), replace(SHORT, metric="diagonal"))
    assert dense.posterior.settings == {"metric": "dense", "start": "newton", "warmup": "100"}
    assert diagonal.posterior.settings["metric"] == "diagonal"
    assert steps(dense) < 8 < steps(diagonal) / 2
    assert max(dense.density_residual, diagonal.density_residual) < DENSITY_LIMIT


def test_a_pilot_learns_as_good_a_metric(runner):
    fit = runner.fit(correlated(), replace(SHORT, start="random"))
    assert fit.posterior.settings == {"metric": "dense", "start": "pilot", "warmup": "200"}
    assert steps(fit) < 8


def test_with_no_guide_a_toolchain_learns_its_own_dense_metric(runner):
    fit = runner.fit(correlated(), replace(SHORT, start="random", metric="dense", warmup=140))
    named = "low-rank" if getattr(runner.backend, "nuts", None) == "nutpie" else "dense"
    assert fit.posterior.settings == {"metric": named, "start": "random", "warmup": "140"}


def test_r_hat_sees_chains_that_barely_move_from_their_starts(runner):
    crawling = Sampler(warmup=50, draws=20, metric="diagonal", max_treedepth=1)
    fit = runner.fit(correlated(), crawling)
    assert fit.posterior.settings["start"] == "newton"
    assert fit.diagnostics["max_r_hat"] > 1.5 > MAX_R_HAT


def test_starts_are_wider_than_the_posterior(runner):
    problem, sampler = correlated(), replace(SHORT, chains=4, draws=500)
    points = runner.fit(problem, sampler).posterior.points()
    starts = newton(problem.parameters, problem.free_density).starts(1, 2000)
    for name, draws in points.items():
        np.testing.assert_allclose(starts[name].std(axis=0) / draws.std(axis=0), 2, rtol=0.15)


def test_a_wrong_guide_costs_time_and_leaves_the_posterior_right(runner):
    problem, sampler = small_problem(2, "shrinkage"), Sampler(warmup=300, draws=1000)
    right = runner.fit(problem, sampler)
    normal = Normal.of_draws(problem.parameters, right.posterior.points())
    off = Normal(problem.parameters, normal.centre + normal.root.sum(axis=1), normal.root / 3)
    fold = runner.fit(replace(problem, near=off), sampler)
    assert fold.posterior.settings["start"] == "whole fit"
    for name, row in right.parameters.items():
        other = fold.parameters[name]
        assert abs(row["mean"] - other["mean"]) < 4 * np.hypot(row["mcse_mean"], other["mcse_mean"])


@pytest.mark.parametrize(
    "name",
    ["stanli", *(pytest.param(n, marks=pytest.mark.slow) for n in ("stan", "pymc", "turing"))],
)
def test_the_plain_programs_are_the_same_models(name):
    plain = need(wlbench.get_backend(name, programs="plain"))
    assert plain.sources() != wlbench.get_backend(name).sources()
    with Runner(plain) as runner:
        for classes in (2, 4):
            for prior in ("normal", "shrinkage"):
                fit = runner.fit(small_problem(classes, prior), replace(SHORT, warmup=60, draws=20))
                assert fit.density_residual < DENSITY_LIMIT


def test_a_users_folder_called_plain_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "binary.stan").touch()
    assert wlbench.get_backend("stanli", programs="plain").folder == tmp_path / "plain"
