"""The normal approximation, and the rule that chooses a chain's metric and start."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from harness.analysis.axes import comparable
from harness.core import warm_up
from harness.core.errors import InputError
from harness.core.normal import Normal, newton
from harness.core.parameters import Parameter, constrain, log_jacobian, unflatten
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.models.problem import Problem
from tests.support import small_problem

FOUR = {"z": Parameter({"i": range(4)})}


def fitted(problem, near=None):
    return newton(problem.parameters, problem.free_density, near)


def separated():
    problem = small_problem(rows=400)
    alert = (np.arange(400) == np.argmax(problem.y)).astype(float)
    return replace(problem, x=np.column_stack([problem.x[:, 0], alert]))


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("prior", ["normal", "shrinkage"])
def test_the_free_density_is_the_reference_with_its_jacobian_and_slope(classes, prior):
    problem = small_problem(classes, prior)
    every = problem.parameters
    point = np.random.default_rng(0).normal(size=sum(each.size for each in every.values()))

    def reference(free):
        points = constrain(every, unflatten(every, free))
        return problem.log_density(points) + log_jacobian(every, points)

    steps = 1e-6 * np.eye(len(point))
    value, gradient = problem.free_density(point)
    assert value == pytest.approx(reference(point[None])[0])
    slopes = (reference(point + steps) - reference(point - steps)) / 2e-6
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("scale", [(1, 1), (1e5, 1e-2)])
def test_newton_finds_the_mode_and_the_inverse_information(scale):
    problem = small_problem(rows=2000)
    problem = replace(problem, x=(problem.x + 5) * scale)
    normal, x = fitted(problem), np.column_stack([np.ones(2000), problem.x])
    p = expit(x @ normal.centre)
    prior = np.array([problem.model.intercept_sd, *2 * [problem.model.beta_sd]]) ** -2.0
    information = x.T * (problem.weights * p * (1 - p)) @ x + np.diag(prior)
    slope = x.T @ (problem.weights * (problem.y - p)) - prior * normal.centre
    assert np.abs(slope @ normal.root).max() < 0.01
    np.testing.assert_allclose(normal.root.T @ information @ normal.root, np.eye(3), atol=0.02)


def test_newton_declines_a_separated_problem_and_one_that_overflows():
    assert fitted(separated()) is None
    problem = small_problem()
    assert fitted(replace(problem, x=problem.x * 1e300, weights=problem.weights * 1e300)) is None


def test_the_metric_from_draws_is_exact_for_a_normal_posterior_from_any_that_span_it():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(4, 4)) * [[1e4], [1], [1], [1e-3]]
    covariance, draws = factor @ factor.T, 3 + rng.uniform(size=(12, 4)) @ factor.T

    def learnt(draws):
        return Normal.of_draws(FOUR, {"z": draws}, lambda z: (0, -np.linalg.solve(covariance, z)))

    np.testing.assert_allclose(learnt(draws).root @ learnt(draws).root.T, covariance, rtol=1e-6)
    assert learnt(draws[:3]) is None
    assert learnt(np.ones((12, 4))) is None


def test_the_metric_follows_a_toolchains_own_order_and_scale():
    normal = Normal(FOUR, np.arange(4.0), np.random.default_rng(0).normal(size=(4, 4)))
    own = normal.root_under(lambda points: 3 * points["z"][:, ::-1])
    np.testing.assert_allclose(own, 3 * normal.root[::-1], rtol=1e-6)


@given(st.integers(1, 5000), st.integers(2, 500))
def test_the_stages_are_the_warm_up_that_was_asked_for(warmup, parameters):
    plan = warm_up.stages(warmup, parameters)
    assert (plan is None) == (warmup < max(150, 6 * parameters))
    assert plan is None or (sum(plan) == warmup and min(plan) >= 50 and plan.step_size < 150)


class NoDensity(Problem):
    free_density = None


def runs_of(problem, **settings):
    """What the rule asks of a toolchain, and what it then says that it did."""
    runs = []

    def nuts(task, sampler, guide):
        rng, leading = np.random.default_rng(0), (sampler.chains, sampler.draws)
        free = {n: rng.normal(size=leading + s) for n, s in task.shapes.items()}
        draws = constrain(task.parameters, free)
        runs.append((sampler, guide, draws))
        return Posterior.from_arrays(task, draws, {"diverging": np.zeros(leading)})

    said = warm_up.sample(nuts, problem, Sampler(draws=10, **settings)).settings
    last, guide, _ = runs[-1]
    assert said["metric"] == last.metric and (guide is None) == (said["start"] == "random")
    assert int(said["warmup"]) == sum(run.warmup + run.draws for run, *_ in runs) - 10
    return runs, " ".join(said.values())


NORMAL, SHRUNK = small_problem(rows=400), small_problem(2, "shrinkage")
UNKNOWN = NoDensity(**vars(NORMAL))
FOLD = replace(SHRUNK, near=Normal(SHRUNK.parameters, np.zeros(5), np.eye(5)))


@pytest.mark.parametrize(
    ("problem", "settings", "expected"),
    [
        (NORMAL, {}, "dense newton 100"),
        (NORMAL, {"metric": "diagonal"}, "diagonal newton 100"),
        (NORMAL, {"start": "random"}, "dense pilot 1000"),
        (NORMAL, {"start": "random", "metric": "diagonal"}, "diagonal random 1000"),
        (NORMAL, {"warmup": 20}, "diagonal random 20"),
        (separated(), {}, "dense pilot 1000"),
        (SHRUNK, {}, "dense pilot 1000"),
        (SHRUNK, {"warmup": 100}, "diagonal random 100"),
        (SHRUNK, {"warmup": 100, "metric": "dense"}, "dense random 100"),
        (FOLD, {}, "dense whole fit 100"),
        (FOLD, {"start": "random"}, "dense pilot 1000"),
        (UNKNOWN, {}, "diagonal random 1000"),
        (UNKNOWN, {"metric": "dense"}, "dense random 1000"),
    ],
)
def test_the_rule(problem, settings, expected):
    assert runs_of(problem, **settings)[1] == expected


def test_a_stuck_pilot_leaves_the_ordinary_warm_up():
    asked = []

    def stuck(task, sampler, guide):
        asked.append((sampler.warmup, guide))
        draws = {name: np.ones((4, sampler.draws, *shape)) for name, shape in task.shapes.items()}
        return Posterior.from_arrays(task, draws, {"diverging": np.zeros((4, sampler.draws))})

    assert warm_up.sample(stuck, SHRUNK, Sampler()).settings["start"] == "random"
    assert asked == [(650, None), (1000, None)]


def test_each_chain_goes_on_from_its_own_pilot():
    (pilot, _, draws), (main, guide, _) = runs_of(SHRUNK)[0]
    assert pilot.seed != main.seed
    assert all((guide.starts[name] == values[:, -1]).all() for name, values in draws.items())


@pytest.mark.parametrize("settings", [{"metric": "full"}, {"start": "zero"}])
def test_an_unknown_setting_is_refused(settings):
    with pytest.raises(InputError, match=f"sampler.{next(iter(settings))} must be"):
        Sampler(**settings)


def test_a_released_default_matches_todays():
    today = {"backend.metric": None, "sampler.metric": None, "sampler.start": None}
    assert comparable({"backend.metric": "dense"}) == comparable(today)
    assert comparable({"backend.metric": "diagonal"}) != comparable(today)
