"""Posteriors of the paper's models that are known with no sampler."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import expit

from harness.core.arrays import Floats, Points
from harness.models.classifier import KnownPosterior
from harness.models.logistic import Model, Prior
from harness.models.problem import Problem

Summary = dict[str, dict[str, float]]
# No scale is a default, is 1 or equals another, so a swap or a square shows.
_SCALES: dict[str, Any] = {
    "intercept_sd": 1.7,
    "cutpoint_sd": 2.3,
    "beta_sd": 1.4,
    "mu_sd": 0.7,
    "sigma_sd": 1.2,
}

# A parameter's least value, its greatest, and the number of nodes.
Grid = dict[str, tuple[float, float, int]]

# It suits `quadrature_problem`.
GRID: Grid = {
    "beta[x1]": (-0.8, 5.2, 25),
    "beta[x2]": (-5.0, 1.2, 25),
    "intercept": (-3.8, 2.6, 25),
    "cutpoint[1]": (-3.2, 2.2, 23),
    "cutpoint[2]": (-1.4, 4.2, 23),
    "mu": (-3.2, 3.2, 65),
    "sigma": (0.05, 6.5, 65),
}


@cache
def known_posteriors(prior: Prior, ordinal: bool) -> dict[str, KnownPosterior]:
    small = quadrature_problem(prior, ordinal)
    known = {"quadrature": KnownPosterior(small, cache(partial(quadrature, small)))}
    if ordinal:
        empty = uninformative_problem(prior)
        summary = partial(sorted_normals, empty.n_classes - 1, empty.data["cutpoint_sd"])
        known["sorted normals"] = KnownPosterior(empty, summary)
    return known


def quadrature_problem(prior: Prior, ordinal: bool) -> Problem:
    """Every class at each of four places, weighted by the number of rows expected there.

    The data are few, so that the prior and the Jacobian matter. But they hold the coefficients
    far apart, which keeps `sigma` from zero and the shrinkage prior's funnel out of reach.
    """
    places = np.array([[1.0, -1.0], [-1.0, 0.8], [0.9, 0.7], [-0.6, -1.0]])
    totals = np.array([16, 20, 7, 7])
    cuts = np.array([-0.3, 0.9] if ordinal else [0.5])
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


def quadrature(problem: Problem, grid: Grid = GRID) -> Summary:
    """The posterior of a problem with two features and at most three classes.

    `mu` and `sigma` meet the data only through `beta`, so two grids of four dimensions do the
    work of one of six.
    """
    nodes = {name: np.linspace(*axis) for name, axis in grid.items()}
    betas = [f"beta[{feature}]" for feature in problem.features]
    cuts = ["intercept"] if problem.likelihood == "binary" else ["cutpoint[1]", "cutpoint[2]"]
    lower = {name: nodes[name] for name in (*betas, *cuts)}
    mass = _mass(problem, lower)
    if "mu" not in problem.parameters:
        return _marginals(lower, mass)
    upper = {name: nodes[name] for name in (*betas, "mu", "sigma")}
    prior = _hyperprior_ratio(problem, upper)
    given_beta = mass.reshape(*mass.shape[:2], -1).sum(axis=2)
    mass *= prior.sum(axis=(2, 3)).reshape(*mass.shape[:2], *[1] * len(cuts))
    return _marginals(upper, prior * given_beta[..., None, None]) | _marginals(lower, mass)


def sorted_normals(count: int, sd: float) -> Summary:
    """The order statistics of `count` independent normals, named as cutpoints."""
    from scipy.special import ndtr

    z = np.linspace(-6, 6, 241)
    normal = np.exp(-(z**2) / 2)
    return {
        f"cutpoint[{k}]": _describe(sd * z, normal * ndtr(z) ** (k - 1) * ndtr(-z) ** (count - k))
        for k in range(1, count + 1)
    }


def _mass(problem: Problem, nodes: dict[str, Floats]) -> Floats:
    """The density on the grid, with any `mu` at 0 and `sigma` at 1."""
    columns = np.meshgrid(*nodes.values(), indexing="ij")
    inside = (np.diff(columns[2:], axis=0) > 0).all(axis=0)
    beta, cuts = np.split(np.column_stack([column[inside] for column in columns]), [2], axis=1)
    points = _with_unit_hyperparameters(beta)
    points |= {"intercept": cuts[:, 0]} if problem.likelihood == "binary" else {"cutpoint": cuts}
    values = problem.log_density(points)
    mass = np.zeros(inside.shape)
    mass[inside] = np.exp(values - values.max())
    return mass


def _hyperprior_ratio(problem: Problem, nodes: dict[str, Floats]) -> Floats:
    """The prior on the grid, over the prior at the `mu` and `sigma` that `_mass` holds."""
    first, second, mu, sigma = nodes.values()
    beta = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
    held = _with_unit_hyperparameters(beta) | {"intercept": np.zeros(len(beta))}
    ones, log_prior = np.ones(len(beta)), problem.model.log_prior
    free = [log_prior(held | {"mu": m * ones, "sigma": s * ones}) for m in mu for s in sigma]
    return np.exp(free - log_prior(held)).T.reshape([len(axis) for axis in nodes.values()])


def _with_unit_hyperparameters(beta: Floats) -> Points:
    return {"beta": beta, "mu": np.zeros(len(beta)), "sigma": np.ones(len(beta))}


def _marginals(nodes: dict[str, Floats], mass: Floats) -> Summary:
    return {
        name: _describe(values, np.moveaxis(mass, axis, 0).reshape(len(values), -1).sum(axis=1))
        for axis, (name, values) in enumerate(nodes.items())
    }


def _describe(nodes: Floats, density: Floats) -> dict[str, float]:
    """A log density is nearly a parabola, so a spline through a few nodes fills it in well."""
    from scipy.interpolate import CubicSpline

    nodes, density = nodes[density > 0], density[density > 0]
    edges = np.linspace(nodes[0], nodes[-1], 4001)
    middles = (edges[1:] + edges[:-1]) / 2
    mass = np.exp(CubicSpline(nodes, np.log(density))(middles))
    mass /= mass.sum()
    mean = mass @ middles
    q5, q95 = np.interp([0.05, 0.95], mass.cumsum(), edges[1:])
    found = {"mean": mean, "sd": np.sqrt(mass @ (middles - mean) ** 2), "q5": q5, "q95": q95}
    return {name: float(value) for name, value in found.items()}
