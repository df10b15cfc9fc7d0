"""Draws rescaled to the sandwich covariance H⁻¹JH⁻¹ (Williams and Savitsky 2021).

H⁻¹ is the draws' own covariance, and J = Σ sᵤsᵤᵀ over the weighted scores of the units (groups,
or else rows) at the posterior mean, both on the unconstrained scale. A parameter that has no
score stays as it is.
"""

import numpy as np

from harness.analysis.units import Units
from harness.core.arrays import Floats, Ints, Points
from harness.core.errors import BackendError
from harness.core.parameters import Parameters, constrain, flatten, unconstrain, unflatten
from harness.models.problem import Problem

# Below these counts in the rarest class, the intervals can cover less than 90%.
MIN_UNITS_A_PARAMETER = 5
MIN_ROWS = 20
MIN_GROUPS = 20


def sandwich_map(problem: Problem, points: Points, unit: Ints) -> Floats:
    """The matrix that `rescale` applies to the centred draws. It shrinks no direction."""
    scored = _scored(problem)
    free = _stack(scored, points)
    centre = _unstack(scored, free.mean(axis=0, keepdims=True))
    units = Units(unit, problem.y, problem.weights, problem.n_classes)
    scores = np.zeros((units.count, free.shape[1]))
    np.add.at(
        scores, units.of_row, problem.model.scores(problem, centre) * problem.weights[:, None]
    )
    try:
        root = np.linalg.cholesky(np.cov(free.T))
    except np.linalg.LinAlgError:
        raise BackendError("too few different draws for sandwich intervals") from None
    whitened = scores @ root * units.small_sample_factor(free.shape[1])
    values, vectors = np.linalg.eigh(whitened.T @ whitened)
    # Scores vanish where no event informs a direction, and that is no reason for certainty.
    return root @ (vectors * np.sqrt(np.maximum(values, 1))) @ vectors.T @ np.linalg.inv(root)


def sandwich_caution(problem: Problem, unit: Ints) -> str | None:
    """Why the intervals may not cover, on these data."""
    size = sum(int(np.prod(parameter.shape)) for parameter in _scored(problem).values())
    units = Units(unit, problem.y, problem.weights, problem.n_classes)
    lack = units.shortage(max(MIN_ROWS, MIN_UNITS_A_PARAMETER * size), MIN_GROUPS)
    return lack and f"sandwich intervals may cover too little: {lack} for {size} parameters"


def rescale(scored: Parameters, points: Points, matrix: Floats) -> Points:
    free = _stack(scored, points)
    centre = free.mean(axis=0)
    return points | _unstack(scored, centre + (free - centre) @ matrix.T)


def _scored(problem: Problem) -> Parameters:
    return problem.model.scored_parameters(problem.features, problem.n_classes)


def _stack(scored: Parameters, points: Points) -> Floats:
    return flatten(scored, unconstrain(scored, points))


def _unstack(scored: Parameters, free: Floats) -> Points:
    return constrain(scored, unflatten(scored, free))
