"""Posterior draws in milliseconds, for simulations that need tens of thousands of fits.

Draws from a t distribution around the mode are resampled by their importance weights. That suits
few parameters and a smooth prior, and is no part of the product.
"""

import numpy as np
from scipy.special import softmax

from harness.core.arrays import Floats
from harness.core.parameters import constrain, log_jacobian, unflatten
from harness.core.posterior import Posterior
from harness.execution.sampled import Sampled
from harness.models.problem import Problem

DRAWS = 400
_PROPOSALS, _FREEDOM, _STEP = 1200, 8, 1e-3


def resample(problem: Problem, rng: np.random.Generator) -> Sampled:
    mode, curvature = _mode(problem)
    normal = rng.standard_normal((_PROPOSALS, len(mode)))
    t = normal / np.sqrt(rng.chisquare(_FREEDOM, (_PROPOSALS, 1)) / _FREEDOM)
    free = mode + t @ np.linalg.cholesky(np.linalg.inv(curvature)).T
    proposed = -(_FREEDOM + len(mode)) / 2 * np.log1p((t**2).sum(axis=1) / _FREEDOM)
    mass = softmax(_log_density(problem, free) - proposed).cumsum()
    kept = free[np.searchsorted(mass, (np.arange(DRAWS) + 0.5) / DRAWS)][None]
    draws = constrain(problem.parameters, unflatten(problem.parameters, kept))
    return Sampled(
        backend="resampler",
        problem_hash="",
        posterior=Posterior.from_arrays(problem, draws, {"diverging": np.zeros((1, DRAWS))}),
        parameters={},
        diagnostics=dict.fromkeys(("max_r_hat", "min_ess_bulk", "min_ess_tail", "divergences"), 0),
        density_residual=0,
        timings={"total": 0},
        versions={},
        host="",
        started=0,
        finished=0,
    )


def _log_density(problem: Problem, free: Floats) -> Floats:
    points = constrain(problem.parameters, unflatten(problem.parameters, free))
    with np.errstate(all="ignore"):
        values = problem.log_density(points) + log_jacobian(problem.parameters, points)
    return np.nan_to_num(values, nan=-np.inf)


def _mode(problem: Problem) -> tuple[Floats, Floats]:
    """By Newton's method on finite differences. Returns the negated Hessian too."""
    size = sum(parameter.size for parameter in problem.parameters.values())
    steps = _STEP * np.eye(size)
    sums, gaps = steps[:, None] + steps, steps[:, None] - steps
    offsets = np.stack([sums, -sums, gaps, -gaps]).reshape(-1, size)
    at = np.zeros(size)
    for _ in range(100):
        up, down, left, right = _log_density(problem, at + offsets).reshape(4, size, size)
        values, vectors = np.linalg.eigh((left + right - up - down) / (4 * _STEP**2))
        curvature = vectors * np.abs(values) @ vectors.T
        move = np.linalg.solve(curvature, np.diag(up - down) / (4 * _STEP))
        if move @ curvature @ move < 1e-3:
            return at, curvature
        tried = at + move * 0.5 ** np.arange(-1, 8)[:, None]
        at = tried[_log_density(problem, tried).argmax()]
    raise RuntimeError("Newton's method found no mode")
