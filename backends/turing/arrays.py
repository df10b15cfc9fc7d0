"""The flat arrays that travel to and from the functions of `julia/src/sampling.jl`."""

import math

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.posterior import Posterior
from harness.core.problem import Problem
from harness.core.sampler import Sampler
from harness.core.transforms import log_jacobian

# In the order of `STATISTICS` and of `Problem`'s fields in Julia.
_STATS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "tree_depth": int,
    "n_steps": int,
    "diverging": bool,
}
_SCALES = ("intercept_sd", "cutpoint_sd", "beta_sd", "mu_sd", "sigma_sd")


def problem_arguments(problem: Problem) -> tuple[Floats, Floats, Floats, Floats, int, bool]:
    """Julia keeps matrices by column, and counts ordinal classes from 1."""
    return (
        problem.x.ravel(order="F"),
        (problem.y if problem.likelihood == "binary" else problem.y + 1).astype(np.float64),
        problem.weights,
        np.array([problem.model.scales[name] for name in _SCALES]),
        problem.n_classes,
        problem.model.prior == "shrinkage",
    )


def sampler_arguments(problem: Problem, sampler: Sampler) -> tuple[int, int, int, float, int, int]:
    target = float(sampler.acceptance(problem.model))
    return (
        sampler.chains,
        sampler.warmup,
        sampler.draws,
        target,
        sampler.max_treedepth,
        sampler.seed,
    )


def flat_points(problem: Problem, points: Points) -> Floats:
    return np.column_stack([points[name] for name in problem.shapes]).ravel()


def read_posterior(problem: Problem, sampler: Sampler, flat: Floats) -> Posterior:
    """Label what `run_nuts` returns: for each draw, the statistics and then the parameters."""
    widths = [len(_STATS), *(math.prod(shape) for shape in problem.shapes.values())]
    leading = (sampler.chains, sampler.draws)
    if flat.size != math.prod(leading) * sum(widths):
        raise BackendError(f"Julia returned {flat.size} numbers, not {(*leading, sum(widths))}")
    reported, *columns = np.split(flat.reshape(*leading, -1), np.cumsum(widths)[:-1], axis=-1)
    parameters = {
        name: values.reshape(*leading, *shape)
        for (name, shape), values in zip(problem.shapes.items(), columns, strict=True)
    }
    stats: dict[str, np.ndarray] = {
        name: reported[..., i].astype(kind) for i, (name, kind) in enumerate(_STATS.items())
    }
    # Not Turing's `logjoint`, which is a second evaluation: this is the value that NUTS used.
    stats["log_density"] = stats["lp"] - log_jacobian(parameters)
    return Posterior.from_arrays(problem, parameters, stats)
