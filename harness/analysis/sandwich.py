"""Draws rescaled to the sandwich covariance H⁻¹JH⁻¹ (Williams and Savitsky 2021).

H⁻¹ is the draws' own covariance, and J = Σ wᵢ² sᵢsᵢᵀ over the rows' scores at the posterior
mean, both on the unconstrained scale. A parameter that has no score stays as it is.
"""

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.parameters import Parameters, constrain, flatten, unconstrain, unflatten
from harness.models.problem import Problem


def sandwich_map(problem: Problem, points: Points) -> Floats:
    """The matrix that `rescale` applies to the centred draws."""
    scored = problem.model.scored_parameters(problem.features, problem.n_classes)
    free = _stack(scored, points)
    centre = _unstack(scored, free.mean(axis=0, keepdims=True))
    scores = problem.model.scores(problem, centre) * problem.weights[:, None]
    try:
        root = np.linalg.cholesky(np.cov(free.T))
    except np.linalg.LinAlgError:
        raise BackendError("too few different draws for sandwich intervals") from None
    whitened = scores @ root
    values, vectors = np.linalg.eigh(whitened.T @ whitened)
    return root @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T @ np.linalg.inv(root)


def rescale(scored: Parameters, points: Points, matrix: Floats) -> Points:
    free = _stack(scored, points)
    centre = free.mean(axis=0)
    return points | _unstack(scored, centre + (free - centre) @ matrix.T)


def _stack(scored: Parameters, points: Points) -> Floats:
    return flatten(scored, unconstrain(scored, points))


def _unstack(scored: Parameters, free: Floats) -> Points:
    return constrain(scored, unflatten(scored, free))
