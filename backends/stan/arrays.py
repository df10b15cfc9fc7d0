"""The data and points that travel to a Stan program, and the draws that come back."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from harness.core.errors import BackendError

if TYPE_CHECKING:
    from backends.stan.sources import Source
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.task import Task

METRICS = {None: "diag_e", "diagonal": "diag_e", "dense": "dense_e"}
_STATS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}


def stan_data(task: "Task") -> str:
    """The program's data block, as JSON."""
    from pydantic_core import to_json  # As exact as `json`, and many times quicker on a large x.

    return to_json(task.data, fallback=lambda array: array.tolist()).decode()


def stan_values(source: "Source", points: "Points") -> Iterator[dict[str, Any]]:
    """Each point as the program declares it.

    Stan has no optional parameter, so an array of one stands for a scalar, and of none for none.
    """
    containers = source.containers
    for point in zip(*points.values(), strict=True):
        values = {name: value.tolist() for name, value in zip(points, point, strict=True)}
        listed = {name: values.get(name, []) for name in containers}
        yield values | {name: v if isinstance(v, list) else [v] for name, v in listed.items()}


def stan_free(source: "Source", task: "Task", points: "Points") -> "Floats":
    """Points × numbers, unconstrained, in the order in which the program keeps them."""
    import numpy as np

    from harness.core.parameters import unconstrain

    free = unconstrain(task.parameters, points)
    declared = (free[name] for name in source.parameters if name in free)
    return np.hstack([values.reshape(len(values), -1, order="F") for values in declared])


def read_parameters(task: "Task", names: Sequence[str], table: "Floats") -> "Points":
    """The parameters in a table whose last axis has Stan's column names, such as `z[1,2]`."""
    found = {}
    for name, parameter in task.parameters.items():
        columns = [i for i, column in enumerate(names) if column.partition("[")[0] == name]
        if len(columns) != parameter.size:
            raise BackendError(
                f"the program has {len(columns)} values of {name}, not {parameter.size}"
            )
        # Stan lists them with the first index running fastest.
        found[name] = table[..., columns].reshape((*table.shape[:-1], *parameter.shape), order="F")
    return found


def read_stats(names: Sequence[str], table: "Floats") -> dict[str, Any]:
    return {
        label: table[..., names.index(column)].astype(kind)
        for column, (label, kind) in _STATS.items()
    }


def read_posterior(task: "Task", names: Sequence[str], table: "Floats") -> "Posterior":
    """Label a chain × draw × column table."""
    from harness.core.parameters import log_jacobian
    from harness.core.posterior import Posterior

    parameters = read_parameters(task, names, table)
    stats = read_stats(names, table)
    stats["log_density"] = stats["lp"] - log_jacobian(task.parameters, parameters)
    return Posterior.from_arrays(task, parameters, stats)
