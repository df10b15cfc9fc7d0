"""Stan's maps to the unconstrained scale: log sigma, and the logs of the cutpoints' gaps.

Each takes arrays with any leading axes.
"""

import numpy as np

from harness.core.arrays import Floats, Points


def unconstrain(points: Points) -> Points:
    free = dict(points)
    if "sigma" in points:
        free["sigma"] = np.log(points["sigma"])
    if "cutpoint" in points:
        cuts = points["cutpoint"]
        free["cutpoint"] = np.concatenate([cuts[..., :1], np.log(np.diff(cuts))], axis=-1)
    return free


def constrain(free: Points) -> Points:
    points = dict(free)
    if "sigma" in free:
        points["sigma"] = np.exp(free["sigma"])
    if "cutpoint" in free:
        cuts = free["cutpoint"]
        steps = np.concatenate([cuts[..., :1], np.exp(cuts[..., 1:])], axis=-1)
        points["cutpoint"] = steps.cumsum(axis=-1)
    return points


def log_jacobian(points: Points) -> Floats:
    """What a sampler on the unconstrained scale adds to the log density at these points."""
    total = np.zeros(points["beta"].shape[:-1])
    if "sigma" in points:
        total += np.log(points["sigma"])
    if "cutpoint" in points:
        total += np.log(np.diff(points["cutpoint"])).sum(axis=-1)
    return total
