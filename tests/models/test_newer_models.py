"""The horseshoe and several endpoints: their NumPy densities, against SciPy and by differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import bernoulli, halfcauchy, halfnorm, norm

from benchmarks.error_rates.resampler import resample
from harness.core import warm_up
from harness.core.normal import newton
from harness.core.parameters import constrain, log_jacobian, unflatten
from harness.core.sampler import Sampler
from harness.models.cases import ordinary_case
from harness.models.endpoints import Pooled, Separate
from harness.models.horseshoe import Horseshoe
from tests.support import random_points, small_problem


def test_the_horseshoe_is_piironen_and_vehtaris():
    problem = replace(small_problem(rows=100, features=150), model=Horseshoe())
    at, tau_sd = random_points(problem, 5), 5 / 145 * 2 / 10
    assert problem.model.tau_sd == pytest.approx(tau_sd)
    tau, local = at["tau"][:, None], at["lambda"]
    beta = at["z"] * tau * np.sqrt(2.5**2 * local**2 / (2.5**2 + tau**2 * local**2))
    right = (norm.logpdf(at["z"]) + halfcauchy.logpdf(local)).sum(axis=1)
    right += halfnorm.logpdf(at["tau"], 0, tau_sd) + norm.logpdf(at["intercept"], 0, 10)
    logits = (2 * problem.y - 1)[:, None] * (at["intercept"] + problem.x @ beta.T)
    right -= problem.weights @ np.logaddexp(0, -logits)
    assert np.ptp(problem.log_density(at) - right) < 1e-7


@pytest.mark.parametrize("noise_sd", [0.01, 1, 1e9])
def test_the_pooled_model_is_the_hierarchical_one_however_it_is_sampled(noise_sd):
    problem = replace(small_problem(6), model=Pooled(noise_sd=noise_sd))
    at = problem.model.with_derived(random_points(problem, 5, scale=0.5))
    shared, tau, beta = at["shared"][..., None], at["tau"][..., None], at["beta"]
    right = norm.logpdf(beta, shared, tau).sum(axis=(1, 2))
    right += (norm.logpdf(at["shared"]) + halfnorm.logpdf(at["tau"], 0, 0.5)).sum(axis=1)
    right += norm.logpdf(at["intercept"], 0, 10).sum(axis=1)
    for x, kind, weight in zip(problem.x, problem.y, problem.weights, strict=True):
        risk = expit(at["intercept"][:, kind // 2] + beta[:, :, kind // 2] @ x)
        right += weight * bernoulli.logpmf(kind % 2, risk)
    jacobian = np.log((beta - shared) / at["z"]).sum(axis=(1, 2))
    assert np.ptp(problem.log_density(at) - right - jacobian) < 1e-8


@pytest.mark.parametrize("model", [Pooled(), Separate()])
def test_the_gradient_that_guides_the_sampler_is_the_densitys(model):
    problem = ordinary_case(model, range(4, 9), 1, classes=6).problem
    every = problem.parameters
    free = np.random.default_rng(0).normal(size=sum(each.size for each in every.values()))

    def density(rows):
        points = constrain(every, unflatten(every, rows))
        return problem.log_density(points) + log_jacobian(every, points)

    steps = 1e-5 * np.eye(len(free))
    right = (density(free + steps) - density(free - steps)) / 2e-5
    assert problem.free_density(free)[1] == pytest.approx(right, abs=1e-5)


def test_a_pooled_fit_starts_from_newton_though_a_small_tau_is_skewed():
    problem, guides = replace(small_problem(6), model=Pooled()), []
    assert newton(problem.parameters, problem.free_density) is None

    def nuts(task, sampler, guide):
        guides.append(guide)
        return resample(task, np.random.default_rng(0)).posterior

    assert warm_up.sample(nuts, problem, Sampler()).settings["start"] == "newton"
    assert len(guides) == 1
