"""Draws rescaled to the sandwich covariance H⁻¹JH⁻¹ (Williams and Savitsky 2021).

H⁻¹ is the draws' own covariance, and J = Σ wᵢ² sᵢsᵢᵀ over the rows' scores at the posterior
mean, both on the unconstrained scale. `mu` and `sigma` have no score, and stay as they are.
"""

import numpy as np
from scipy.special import expit

from harness.core.arrays import Floats, Points
from harness.core.density import cutpoints
from harness.core.errors import BackendError
from harness.core.problem import Problem
from harness.core.transforms import constrain, unconstrain


def sandwich_map(problem: Problem, points: Points) -> Floats:
    """The matrix that `rescale` applies to the centred draws."""
    free = _stack(points)
    centre = _unstack(free.mean(axis=0, keepdims=True), points)
    scores = row_scores(problem, centre) * problem.weights[:, None]
    try:
        root = np.linalg.cholesky(np.cov(free.T))
    except np.linalg.LinAlgError:
        raise BackendError("too few different draws for sandwich intervals") from None
    whitened = scores @ root
    values, vectors = np.linalg.eigh(whitened.T @ whitened)
    return root @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T @ np.linalg.inv(root)


def rescale(points: Points, matrix: Floats) -> Points:
    free = _stack(points)
    centre = free.mean(axis=0)
    return points | _unstack(centre + (free - centre) @ matrix.T, points)


def row_scores(problem: Problem, point: Points) -> Floats:
    """Rows × parameters: the gradient of each row's log likelihood, at one point."""
    cuts = cutpoints(point)[0]
    edges = np.concatenate([[-np.inf], cuts, [np.inf]])
    below, above = edges[problem.y], edges[problem.y + 1]
    eta = problem.x @ point["beta"][0]
    too_high, too_low = expit(eta - above), expit(below - eta)
    squeeze = 1 / np.expm1(above - below)
    by_edge = np.zeros((len(eta), len(edges)))
    by_edge[np.arange(len(eta)), problem.y] = -too_low - squeeze
    by_edge[np.arange(len(eta)), problem.y + 1] = too_high + squeeze
    # A free coordinate moves its own cut and every later one.
    by_free = by_edge[:, -2:0:-1].cumsum(axis=1)[:, ::-1] * np.concatenate([[1], np.diff(cuts)])
    sign = -1 if "intercept" in point else 1
    return np.hstack([problem.x * (too_low - too_high)[:, None], sign * by_free])


def _stack(points: Points) -> Floats:
    free = unconstrain(points)
    return np.column_stack([free["beta"], free["cutpoint" if "cutpoint" in free else "intercept"]])


def _unstack(free: Floats, like: Points) -> Points:
    beta, rest = np.hsplit(free, [like["beta"].shape[1]])
    location = {"cutpoint": rest} if "cutpoint" in like else {"intercept": rest[:, 0]}
    return constrain({"beta": beta, **location})
