"""The small problems, and the points, on which a backend is checked."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import expit

from harness.core.arrays import Floats, Points
from harness.models.logistic import Model, Prior
from harness.models.problem import Problem

Likelihood = Literal["binary", "ordinal"]
# No scale is a default, is 1 or equals another, so a swap or a square shows.
_SCALES = {"intercept_sd": 1.7, "cutpoint_sd": 2.3, "beta_sd": 1.4, "mu_sd": 0.7, "sigma_sd": 1.2}
# Classes and features. They are few, because a backend may compile once for each.
_SHAPES: dict[Likelihood, list[tuple[int, int]]] = {"binary": [(2, 2)], "ordinal": [(3, 2), (5, 1)]}
_POINTS = 5


def density_problems(likelihood: Likelihood, prior: Prior) -> list[Problem]:
    """One for each shape: shuffled rows of unequal classes, with weights that all differ."""
    problems = []
    for classes, features in _SHAPES[likelihood]:
        rng = np.random.default_rng(classes)
        y = rng.permutation(np.repeat(np.arange(classes), 3 + np.arange(classes)[::-1]))
        x = rng.normal(size=(len(y), features))
        problems.append(_problem(x, y, rng.uniform(0.3, 3, len(y)), prior))
    return problems


def seeded_points(problem: Problem) -> Points:
    rng = np.random.default_rng(0)
    points = {name: rng.normal(size=(_POINTS, *shape)) for name, shape in problem.shapes.items()}
    if "cutpoint" in points:
        points["cutpoint"].sort(axis=1)
    if "sigma" in points:
        points["sigma"] = np.exp(points["sigma"] / 2)
    return points


def far_out(problem: Problem, eta: float) -> tuple[Problem, Points]:
    """An ordinary point, and then two at which every class has rows at both +eta and -eta.

    The size is in the predictor, not the coefficient, or the prior would swamp the likelihood.
    """
    x = problem.x.copy()
    for label in range(problem.n_classes):
        rows = np.flatnonzero(problem.y == label)
        x[rows, 0] = eta * (-1.0) ** np.arange(len(rows))
    points = {name: values[:3] for name, values in seeded_points(problem).items()}
    points["beta"][1:] = 0
    points["beta"][:, 0] = [1 / eta, 1, -1]
    return replace(problem, x=x), points


def quadrature_problem(likelihood: Likelihood, prior: Prior) -> Problem:
    """Every class at each of four places, weighted by the number of rows expected there.

    The data are few, so that the prior and the Jacobian matter. But they hold the coefficients
    far apart, which keeps `sigma` from zero and the shrinkage prior's funnel out of reach.
    """
    places = np.array([[1.0, -1.0], [-1.0, 0.8], [0.9, 0.7], [-0.6, -1.0]])
    totals = np.array([16, 20, 7, 7])
    cuts = np.array([0.5] if likelihood == "binary" else [-0.3, 0.9])
    below = expit(cuts - (places @ [1.6, -1.3])[:, None])
    weights = totals[:, None] * np.diff(below, prepend=0, append=1)
    classes = len(cuts) + 1
    y = np.tile(np.arange(classes), len(places))
    return _problem(places.repeat(classes, axis=0), y, weights.ravel(), prior)


def uninformative_problem(prior: Prior) -> Problem:
    """An ordinal problem whose data say nothing of the cutpoints."""
    problem = _problem(np.array([[-1.0], [1.0]]), np.array([0, 4]), np.zeros(2), prior)
    if prior == "normal":
        return problem
    # With no data at all, the shrinkage prior is a funnel. These two rows hold beta away from
    # mu. The cutpoints' prior is so narrow that they move a cutpoint by under 0.005 of its sd.
    model = Model(prior=prior, **_SCALES | {"mu_sd": 0.1, "cutpoint_sd": 0.01})
    return replace(problem, weights=np.full(2, 15.0), model=model)


def _problem(x: Floats, y: np.ndarray, weights: Floats, prior: Prior) -> Problem:
    return Problem(
        x=x,
        y=y,
        weights=weights,
        n_classes=y.max() + 1,
        features=tuple(f"x{i + 1}" for i in range(x.shape[1])),
        model=Model(prior=prior, **_SCALES),
    )
