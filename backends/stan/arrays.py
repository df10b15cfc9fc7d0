"""The data and points that travel to a Stan program, and the draws that come back."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from harness.core.errors import BackendError

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.posterior import Posterior
    from harness.core.problem import Problem

_STATS = {
    "lp__": ("lp", float),
    "accept_stat__": ("acceptance_rate", float),
    "stepsize__": ("step_size", float),
    "treedepth__": ("tree_depth", int),
    "n_leapfrog__": ("n_steps", int),
    "divergent__": ("diverging", bool),
    "energy__": ("energy", float),
}


def stan_data(problem: "Problem") -> str:
    """The programs' data block, as JSON. Stan counts ordinal classes from 1."""
    from pydantic_core import to_json  # As exact as `json`, and many times quicker on a large x.

    rows, features = problem.x.shape
    data = {
        "N": rows,
        "D": features,
        "K": problem.n_classes,
        "x": problem.x.tolist(),
        "y": (problem.y if problem.likelihood == "binary" else problem.y + 1).tolist(),
        "w": problem.weights.tolist(),
        "shrinkage": int(problem.model.prior == "shrinkage"),
        **problem.model.scales,
    }
    return to_json(data).decode()


def stan_values(points: "Points") -> Iterator[dict[str, Any]]:
    """Each point as the parameters block declares it, where `mu` and `sigma` are arrays."""
    for index in range(len(points["beta"])):
        values = {name: array[index].tolist() for name, array in points.items()}
        yield values | {name: [values[name]] if name in values else [] for name in ("mu", "sigma")}


def read_parameters(problem: "Problem", names: Sequence[str], table: "Floats") -> "Points":
    """The parameters in a table whose last axis has Stan's column names, such as `beta[1]`."""
    parameters = {}
    for name, shape in problem.shapes.items():
        columns = [i for i, column in enumerate(names) if column.partition("[")[0] == name]
        wanted = shape[0] if shape else 1
        if len(columns) != wanted:
            raise BackendError(f"the program has {len(columns)} values of {name}, not {wanted}")
        parameters[name] = table[..., columns if shape else columns[0]]
    return parameters


def read_posterior(problem: "Problem", names: Sequence[str], table: "Floats") -> "Posterior":
    """Label a chain × draw × column table."""
    from harness.core.posterior import Posterior
    from harness.core.transforms import log_jacobian

    parameters = read_parameters(problem, names, table)
    stats: dict[str, Any] = {
        label: table[..., names.index(column)].astype(kind)
        for column, (label, kind) in _STATS.items()
    }
    stats["log_density"] = stats["lp"] - log_jacobian(parameters)
    return Posterior.from_arrays(problem, parameters, stats)
