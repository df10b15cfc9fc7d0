"""A dense metric for Stan's NUTS, from a few warm-up draws and the gradients at them.

Stan's own dense metric is the draws' covariance, which needs many draws for each parameter. The
gradients' covariance estimates the inverse of the same matrix, and the geometric mean of the two
estimates is exact for a normal posterior, from any draws that span it.
"""

from typing import NamedTuple

import numpy as np

from harness.core.arrays import Floats

LEAST_STAGE = 50
# Stan keeps a metric that it is given only through a warm-up of under 150 iterations.
MOST_FOR_STEP_SIZE = 100
DRAWS_A_PARAMETER = 2


class Stages(NamedTuple):
    """Iterations of each chain, which add up to its warm-up."""

    settle: int  # under Stan's own adaptation
    collect: int  # draws for the metric
    step_size: int  # under that metric


def stages(warmup: int, parameters: int) -> Stages | None:
    """None if the warm-up is too short to learn a metric of this size."""
    collect = max(LEAST_STAGE, warmup // 4, DRAWS_A_PARAMETER * parameters)
    step_size = min(MOST_FOR_STEP_SIZE, max(LEAST_STAGE, warmup // 4))
    if 3 * collect > warmup:
        return None
    return Stages(warmup - collect - step_size, collect, step_size)


def inverse_metric(draws: Floats, gradients: Floats) -> Floats | None:
    """From draws × parameters, unconstrained. None unless the chain moved in every direction."""
    with np.errstate(all="ignore"):
        # Parameters of very different sizes would otherwise be lost to rounding.
        scale = np.sqrt(draws.std(axis=0) / gradients.std(axis=0))
        spread, curvature = np.cov((draws / scale).T), np.cov((gradients * scale).T)
    try:
        root = _power(curvature, 0.5)
        inverse_root = _power(curvature, -0.5)
        mean = inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root
    except np.linalg.LinAlgError:
        return None
    return (mean + mean.T) / 2 * np.outer(scale, scale)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    if not values[0] > 1e-12 * values[-1]:
        raise np.linalg.LinAlgError("the matrix is singular")
    return (vectors * values**exponent) @ vectors.T
