"""The limit on a gradient's cost: derived by hand, and run by Numba in one pass over the rows.

It takes `exp` and `log` from the C library, as a backend does, and they are most of its cost.
"""

import math
import time
from collections.abc import Callable

import numpy as np
from numba import njit

from harness.core.arrays import Floats, Ints, Points
from harness.core.parameters import unconstrain
from harness.models.logistic import Model
from harness.models.problem import Problem

# A block of x stays in the processor's cache between its two products, and they vectorise.
BLOCK_ROWS = 128
# x as block × feature × row, each block's class and row count, the weights as block × row,
# each class's total weight, and the sds of the cuts, beta, mu and sigma.
Data = tuple[Floats, Ints, Floats, Floats, Floats]


def flatten(problem: Problem, points: Points) -> Floats:
    """Unconstrained points: beta, the cuts, then mu and sigma. A binary cut is -intercept."""
    free = unconstrain(problem.parameters, points)
    cuts = free["cutpoint"] if "cutpoint" in free else -free["intercept"]
    return np.column_stack([free["beta"], cuts, *(free[n] for n in ("mu", "sigma") if n in free)])


def data_of(problem: Problem) -> Data:
    model = problem.model
    assert isinstance(model, Model)
    cut_sd = model.intercept_sd if problem.likelihood == "binary" else model.cutpoint_sd
    totals = np.bincount(problem.y, problem.weights, problem.n_classes).astype(np.float64)
    scales = np.array([cut_sd, model.beta_sd, model.mu_sd, model.sigma_sd], np.float64)
    groups = [
        rows[start : start + BLOCK_ROWS]
        for rows in (np.flatnonzero(problem.y == k) for k in range(problem.n_classes))
        for start in range(0, len(rows), BLOCK_ROWS)
    ]
    labels = np.array([(problem.y[rows[0]], len(rows)) for rows in groups])
    padded = np.array([np.resize(rows, BLOCK_ROWS) for rows in groups])
    blocks = np.ascontiguousarray(problem.x[padded].transpose(0, 2, 1))
    return blocks, labels, problem.weights[padded], totals, scales


def gradient_function(problem: Problem, points: Points) -> Callable[[int], float]:
    """Runs n gradients at the first of the points, and returns the seconds that they took."""
    data, point = data_of(problem), flatten(problem, points)[0]

    def run(count: int) -> float:
        start = time.perf_counter()
        _repeat(count, point, data)
        return time.perf_counter() - start

    return run


@njit
def _repeat(count: int, point: Floats, data: Data) -> float:
    total, gradient = 0.0, np.empty_like(point)
    for _ in range(count):
        total += log_density_and_gradient(point, data, gradient)
    return total


@njit(fastmath=True, error_model="numpy")
def log_density_and_gradient(point: Floats, data: Data, gradient: Floats) -> float:
    """The log density with its Jacobian, up to a constant. Fills in `gradient`."""
    blocks, labels, weights, totals, scales = data
    features, n_cuts = blocks.shape[1], len(totals) - 1
    cuts, by_cut = np.empty(n_cuts), np.zeros(n_cuts)
    for k in range(n_cuts):
        free = point[features + k]
        cuts[k] = cuts[k - 1] + math.exp(free) if k else free
    gradient[:] = 0
    total = _coefficient_prior(point, features, n_cuts, scales, gradient)

    eta, by_eta, small = np.empty(BLOCK_ROWS), np.empty(BLOCK_ROWS), np.empty(BLOCK_ROWS)
    for b in range(len(blocks)):
        label, rows = labels[b, 0], labels[b, 1]
        for i in range(rows):
            eta[i] = by_eta[i] = 0
        for j in range(features):
            coefficient = point[j]
            for i in range(rows):
                eta[i] += blocks[b, j, i] * coefficient
        # Each cut beside the class adds log σ(z), with z = ±(η - cut).
        for k in range(max(label - 1, 0), min(label + 1, n_cuts)):
            sign, cut, by_all = 1.0 if k < label else -1.0, cuts[k], 0.0
            for i in range(rows):
                small[i] = math.exp(-abs(eta[i] - cut))
            for i in range(rows):
                total -= weights[b, i] * math.log(1 + small[i])  # Far quicker than log1p.
            for i in range(rows):
                z, e = sign * (eta[i] - cut), small[i]
                total += weights[b, i] * min(z, 0.0)
                slope = weights[b, i] * sign * (e if z > 0 else 1.0) / (1 + e)
                by_eta[i] += slope
                by_all += slope
            by_cut[k] -= by_all
        for j in range(features):
            by_coefficient = 0.0
            for i in range(rows):
                by_coefficient += blocks[b, j, i] * by_eta[i]
            gradient[j] += by_coefficient

    by_later_cuts = 0.0
    for k in range(n_cuts - 1, -1, -1):
        total -= 0.5 * (cuts[k] / scales[0]) ** 2
        by_later_cuts += by_cut[k] - cuts[k] / scales[0] ** 2
        gradient[features + k] = by_later_cuts
        if k:
            gap = math.exp(point[features + k])
            total += totals[k] * math.log(-math.expm1(-gap)) + point[features + k]
            gradient[features + k] = gap * (by_later_cuts + totals[k] / math.expm1(gap)) + 1
    return total


@njit(fastmath=True, error_model="numpy")
def _coefficient_prior(
    point: Floats, features: int, n_cuts: int, scales: Floats, gradient: Floats
) -> float:
    total = 0.0
    if len(point) == features + n_cuts:
        for j in range(features):
            total -= 0.5 * (point[j] / scales[1]) ** 2
            gradient[j] = -point[j] / scales[1] ** 2
        return total
    mu, log_sigma = point[-2], point[-1]
    sigma, by_mu = math.exp(log_sigma), 0.0
    for j in range(features):
        total -= abs(point[j] - mu) / sigma
        gradient[j] = -math.copysign(1 / sigma, point[j] - mu)
        by_mu -= gradient[j]
    gradient[-2] = by_mu - mu / scales[2] ** 2
    gradient[-1] = -total - (features - 1) - (sigma / scales[3]) ** 2
    total -= (features - 1) * log_sigma
    return total - 0.5 * (mu / scales[2]) ** 2 - 0.5 * (sigma / scales[3]) ** 2
