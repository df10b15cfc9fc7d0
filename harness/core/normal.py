"""A normal approximation to a posterior, on the unconstrained scale. It only guides a sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.parameters import Parameters, constrain, flatten, unconstrain, unflatten

# A flat, unconstrained point's log density, with its Jacobian, and its gradient.
Density = Callable[[Floats], tuple[float, Floats]]

# Starting points lie this many times as far out as draws do, so that R-hat can see a slow chain.
SPREAD = 2.0
MAX_NEWTON_STEPS = 30
# Two standard deviations out, a gradient may differ from the normal's by this share of it.
MAX_GRADIENT_ERROR = 0.5
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Normal:
    """The covariance is `root @ root.T`."""

    parameters: Parameters
    centre: Floats
    root: Floats

    @classmethod
    def of_draws(
        cls, parameters: Parameters, points: Points, density: Density | None = None
    ) -> Self | None:
        """None unless the draws vary in every direction.

        The covariance of the gradients estimates the inverse of the draws'. The geometric mean of
        the two estimates is exact for a normal posterior, from any draws that span it.
        """
        free = flatten(parameters, unconstrain(parameters, points))
        # Parameters of very different sizes would otherwise be lost to rounding.
        scale = free.std(axis=0)
        try:
            with np.errstate(all="ignore"):
                root = scale[:, None] * _power(_covariance(free / scale), 0.5)
                if density:
                    gradients = np.array([density(point)[1] for point in free])
                    root = root @ _power(_covariance(gradients @ root), -0.25)
        except np.linalg.LinAlgError:
            return None
        return cls(parameters, free.mean(axis=0), root)

    def at(self, standard: Floats) -> Points:
        """The parameters at each row of standard normal coordinates."""
        free = self.centre + standard @ self.root.T
        return constrain(self.parameters, unflatten(self.parameters, free))

    def starts(self, seed: int, count: int) -> Points:
        return self.at(SPREAD * np.random.default_rng(seed).normal(size=(count, len(self.centre))))

    def root_under(self, own_scale: Callable[[Points], Floats]) -> Floats:
        """`root` for a toolchain that orders or transforms the parameters in its own way."""
        size = len(self.centre)
        free = own_scale(self.at(_NUDGE * np.eye(size + 1, size)))
        return (free[:-1] - free[-1]).T / _NUDGE


def newton(
    parameters: Parameters, density: Density, near: Normal | None = None, trusted: bool = False
) -> Normal | None:
    """The mode and the curvature there. None if not found, or untrusted and a poor likeness."""
    size = sum(parameter.size for parameter in parameters.values())
    point, root = (near.centre, near.root) if near else (np.zeros(size), 1e-3 * np.eye(size))
    with np.errstate(all="ignore"):
        value, gradient = density(point)
        for _ in range(MAX_NEWTON_STEPS):
            # Differences along the last estimate's axes suit predictors of any scale.
            moved = np.array([density(point + _NUDGE * axis)[1] for axis in root.T])
            curvature = (gradient - moved) @ root / _NUDGE
            if not np.isfinite(curvature).all():
                return None
            values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
            root = root @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-8))
            step = gradient @ root  # In standard deviations.
            if values[0] > 1e-8 and step @ step < 0.01:
                normal = Normal(parameters, point + root @ step, root)
                return normal if trusted or _resembles(normal, density) else None
            for share in 0.5 ** np.arange(30):
                trial = point + share * root @ step
                if (found := density(trial))[0] > value:
                    point, (value, gradient) = trial, found
                    break
            else:
                return None
    return None


def _resembles(normal: Normal, density: Density) -> bool:
    """Each parameter in turn moves two standard deviations each way, and the others follow."""
    out = 2 * normal.root / np.linalg.norm(normal.root, axis=1, keepdims=True)
    return all(
        np.linalg.norm(density(normal.centre + normal.root @ z)[1] @ normal.root + z)
        <= 2 * MAX_GRADIENT_ERROR
        for z in (*out, *-out)
    )


def _covariance(rows: Floats) -> Floats:
    return np.atleast_2d(np.cov(rows.T))


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    if not values[0] > 1e-12 * values[-1]:
        raise np.linalg.LinAlgError("the matrix is singular")
    return (vectors * values**exponent) @ vectors.T
