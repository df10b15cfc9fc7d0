"""The flat arrays that travel to and from the functions of `julia/src/sampling.jl`."""

import math
from collections.abc import Callable

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.parameters import log_jacobian
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.core.task import Task
from harness.core.warm_up import Guide

# In the order of `STATISTICS` in Julia.
STATS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "tree_depth": int,
    "n_steps": int,
    "diverging": bool,
}


def task_arguments(task: Task) -> tuple[str, str, str, Floats]:
    """What `unflatten_task` takes. Julia keeps arrays with the first index running fastest."""
    data = {name: np.asarray(values) for name, values in task.data.items()}
    parameters = {name: np.empty(shape) for name, shape in task.shapes.items()}
    flat = np.concatenate([[], *(array.ravel(order="F") for array in data.values())])
    return task.program, _layout(data), _layout(parameters), flat


def _layout(arrays: dict[str, np.ndarray]) -> str:
    return "\n".join(
        " ".join([name, "real" if array.dtype.kind == "f" else "int", *map(str, array.shape)])
        for name, array in arrays.items()
    )


def sampler_arguments(
    task: Task, sampler: Sampler, guide: Guide | None, free: Callable[[Points], Floats]
) -> tuple[object, ...]:
    """What `run_nuts` takes after the data. `free` takes points to the model's own scale."""
    starts = free(guide.starts).ravel() if guide else np.empty(0)
    metric = guide.inverse_metric(sampler.metric, free).ravel() if guide else np.empty(0)
    lengths = sampler.warmup, sampler.draws
    tuning = float(sampler.acceptance(task)), sampler.max_treedepth, str(sampler.metric)
    return sampler.chains, sampler.seed, starts, *lengths, *tuning, metric


def flat_points(task: Task, points: Points) -> Floats:
    rows = [points[name].reshape(len(points[name]), -1, order="F") for name in task.shapes]
    return np.hstack(rows).ravel()


def read_posterior(task: Task, sampler: Sampler, flat: Floats) -> Posterior:
    """Label what `run_nuts` returns: for each draw, the statistics and then the parameters."""
    widths = [len(STATS), *(math.prod(shape) for shape in task.shapes.values())]
    leading = (sampler.chains, sampler.draws)
    if flat.size != math.prod(leading) * sum(widths):
        raise BackendError(f"Julia returned {flat.size} numbers, not {(*leading, sum(widths))}")
    reported, *columns = np.split(flat.reshape(*leading, -1), np.cumsum(widths)[:-1], axis=-1)
    parameters = {
        name: values.reshape((*leading, *shape), order="F")
        for (name, shape), values in zip(task.shapes.items(), columns, strict=True)
    }
    stats: dict[str, np.ndarray] = {
        name: reported[..., i].astype(kind) for i, (name, kind) in enumerate(STATS.items())
    }
    # Not Turing's `logjoint`, which is a second evaluation: this is the value that NUTS used.
    stats["log_density"] = stats["lp"] - log_jacobian(task.parameters, parameters)
    return Posterior.from_arrays(task, parameters, stats)
