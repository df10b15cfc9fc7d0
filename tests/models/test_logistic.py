from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from harness.core.parameters import constrain, log_jacobian, unconstrain
from harness.core.posterior import Posterior
from harness.models.classifier import Classifier
from harness.models.logistic import Model
from tests.support import random_points, small_problem

SCALES = {"intercept_sd": 3, "cutpoint_sd": 4, "beta_sd": 1.5, "mu_sd": 0.7, "sigma_sd": 0.9}


def textbook(problem, point):
    eta = problem.x @ point["beta"]
    if problem.n_classes == 2:
        rows = stats.bernoulli.logpmf(problem.y, expit(point["intercept"] + eta))
        prior = stats.norm.logpdf(point["intercept"], 0, 3)
    else:
        edges = np.r_[-np.inf, point["cutpoint"], np.inf]
        rows = np.log(expit(edges[problem.y + 1] - eta) - expit(edges[problem.y] - eta))
        prior = stats.norm.logpdf(point["cutpoint"], 0, 4).sum()
    if problem.model.prior == "normal":
        prior += stats.norm.logpdf(point["beta"], 0, 1.5).sum()
    else:
        prior += stats.laplace.logpdf(point["beta"], point["mu"], point["sigma"]).sum()
        prior += stats.norm.logpdf(point["mu"], 0, 0.7)
        prior += stats.halfnorm.logpdf(point["sigma"], 0, 0.9)
    return prior + problem.weights @ rows


@pytest.mark.parametrize("classes", [2, 3, 5])
@pytest.mark.parametrize("prior", ["normal", "shrinkage"])
def test_the_reference_density_is_scipys_up_to_a_constant(classes, prior):
    problem = replace(small_problem(classes), model=Model(prior=prior, **SCALES))
    points = random_points(problem, 8)
    expected = [textbook(problem, {k: v[i] for k, v in points.items()}) for i in range(8)]
    assert np.ptp(problem.log_density(points) - expected) < 1e-9


def test_the_likelihood_is_exact_far_in_the_tails():
    points = {"beta": np.array([[800.0], [-800.0]]), "cutpoint": np.array([[0, 1.0]] * 2)}
    found = Model().log_likelihood(np.ones((3, 1)), np.arange(3), points)
    gap = np.log(1 - np.exp(-1))
    assert found == pytest.approx(np.array([[-800, 0], [-799 + gap, -800 + gap], [0, -801]]))


@pytest.mark.parametrize("classes", [2, 4])
def test_row_scores_are_the_likelihoods_gradient(classes):
    problem = small_problem(classes, "shrinkage")
    model, point = problem.model, random_points(problem, 1)
    by_differences = Classifier.scores(model, problem, point)
    assert model.scores(problem, point) == pytest.approx(by_differences, abs=1e-7)


def test_the_jacobian_is_that_of_the_transform():
    problem = small_problem(4, "shrinkage")
    parameters, points = problem.parameters, random_points(problem, 1)
    free = unconstrain(parameters, points)

    def mapped(vector):
        moved = constrain(parameters, free | {"cutpoint": vector[None, :3], "sigma": vector[3:]})
        return np.r_[moved["cutpoint"][0], moved["sigma"]]

    at = np.r_[free["cutpoint"][0], free["sigma"]]
    slopes = [(mapped(at + 1e-6 * e) - mapped(at - 1e-6 * e)) / 2e-6 for e in np.eye(4)]
    assert mapped(at) == pytest.approx(np.r_[points["cutpoint"][0], points["sigma"]])
    assert log_jacobian(parameters, points)[0] == pytest.approx(
        np.linalg.slogdet(slopes)[1], abs=1e-6
    )


def test_arviz_opens_a_posterior_as_it_is_and_from_its_file(tmp_path):
    import arviz

    problem = replace(small_problem(3), features=("naïve [1]", "a:b"))
    draws = {k: v.reshape(2, 50, -1) for k, v in random_points(problem, 100).items()}
    posterior = Posterior.from_arrays(problem, draws, {"diverging": np.zeros((2, 50))})
    (tmp_path / "é.nc").write_bytes(posterior.to_netcdf())
    names = ["beta[naïve [1]]", "beta[a:b]", "cutpoint[1]", "cutpoint[2]"]
    assert list(posterior.scalars()) == names
    assert list(arviz.summary(posterior.draws).index) == names
    assert list(arviz.summary(arviz.from_netcdf(tmp_path / "é.nc")).index) == names
    assert Posterior.load(tmp_path / "é.nc").draws.equals(posterior.draws)
