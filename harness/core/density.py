"""The reference log density, which every backend must equal up to a constant."""

import numpy as np

from harness.core.arrays import Floats, Ints, Points, blocks
from harness.core.model import Model
from harness.core.problem import Problem


def log_density(problem: Problem, points: Points) -> Floats:
    """log prior + Σ wᵢ log p(yᵢ | θ) at each point, with no Jacobian."""
    total = log_prior(problem.model, points)
    for rows in blocks(len(problem.y), len(total)):
        total += problem.weights[rows] @ log_likelihood(problem.x[rows], problem.y[rows], points)
    return total


def log_prior(model: Model, points: Points) -> Floats:
    beta = points["beta"]
    if model.prior == "normal":
        total = _log_normal(beta, model.beta_sd).sum(axis=1)
    else:
        mu, sigma = points["mu"], points["sigma"]
        total = -np.abs(beta - mu[:, None]).sum(axis=1) / sigma - beta.shape[1] * np.log(sigma)
        total += _log_normal(mu, model.mu_sd) + _log_normal(sigma, model.sigma_sd)
    if "intercept" in points:
        return total + _log_normal(points["intercept"], model.intercept_sd)
    return total + _log_normal(points["cutpoint"], model.cutpoint_sd).sum(axis=1)


def log_likelihood(x: Floats, y: Ints, points: Points) -> Floats:
    """Unweighted log p(yᵢ | θ), rows × points. Finite for any finite linear predictor."""
    cuts = cutpoints(points).T
    eta = x @ points["beta"].T
    result = np.zeros_like(eta)
    for k in np.unique(y):
        rows = y == k
        if k < len(cuts):
            result[rows] += _log_sigmoid(cuts[k] - eta[rows])
        if k > 0:
            result[rows] += _log_sigmoid(eta[rows] - cuts[k - 1])
        if 0 < k < len(cuts):
            result[rows] += np.log(-np.expm1(cuts[k - 1] - cuts[k]))
    return result


def cutpoints(points: Points) -> Floats:
    """Points × cuts. The binary model is the ordinal one with its one cut at -intercept."""
    return points["cutpoint"] if "cutpoint" in points else -points["intercept"][:, None]


def _log_sigmoid(z: Floats) -> Floats:
    return np.minimum(z, 0) - np.log1p(np.exp(-np.abs(z)))


def _log_normal(value: Floats, sd: float) -> Floats:
    return -0.5 * (value / sd) ** 2
