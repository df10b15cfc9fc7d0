"""The flat, unconstrained space that NUTS moves in, as a model's own transforms define it."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace, vectorize_graph

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.parameters import Parameters, flatten, unflatten
from harness.core.task import Task

_IN_PYTHON = Mode("py", "fast_compile")


class Space:
    """Maps batches of points, one to a row. Plain NumPy runs the maps, so nothing is compiled."""

    def __init__(self, model: pm.Model) -> None:
        self.names = [variable.name for variable in model.free_RVs]
        self._transforms = {
            variable.name: _Transform(variable, model.rvs_to_transforms[variable])
            for variable in model.free_RVs
            if model.rvs_to_transforms[variable] is not None
        }
        self._data: list[Any] = list(model.data_vars)
        inputs = {each: each.type() for each in self._data}
        shapes = clone_replace([variable.shape for variable in model.free_RVs], inputs)
        self._shapes = pytensor.function(
            list(inputs.values()), shapes, mode=_IN_PYTHON, on_unused_input="ignore"
        )

    def check_shapes(self, task: Task, data: dict[str, Any]) -> None:
        """A density takes its shapes from the point, so it would not show a wrong declaration."""
        found = self._shapes(*(np.asarray(data[each.name], each.dtype) for each in self._data))
        for name, wanted, shape in zip(self.names, self.shapes(task), found, strict=True):
            if tuple(shape) != wanted:
                declared = tuple(shape.tolist())
                raise BackendError(f"the PyMC model gives {name} shape {declared}, not {wanted}")

    def parameters(self, task: Task) -> Parameters:
        """The task's, in the order of a flat point."""
        wanted = task.parameters
        if sorted(self.names) != sorted(wanted):
            raise BackendError(
                f"the PyMC model's free variables are {', '.join(self.names)}, "
                f"but must be {', '.join(wanted)}"
            )
        return {name: wanted[name] for name in self.names}

    def shapes(self, task: Task) -> tuple[tuple[int, ...], ...]:
        return tuple(parameter.shape for parameter in self.parameters(task).values())

    def size(self, task: Task) -> int:
        return sum(parameter.size for parameter in self.parameters(task).values())

    def constrain(self, task: Task, flat: Floats) -> tuple[Points, Floats]:
        """The parameters, and the log Jacobian that the model adds to its density there."""
        points, log_jacobian = unflatten(self.parameters(task), flat), np.zeros(len(flat))
        for name, transform in self._transforms.items():
            points[name], term = transform.backward(points[name])
            log_jacobian += term
        return points, log_jacobian

    def unconstrain(self, task: Task, points: Points) -> Floats:
        free = points | {name: t.forward(points[name]) for name, t in self._transforms.items()}
        return flatten(self.parameters(task), free).astype(np.float64, order="C")


class _Transform:
    def __init__(self, variable: Any, transform: Any) -> None:
        one = pt.tensor(shape=(None,) * variable.ndim)
        batch = pt.tensor(shape=(None,) * (variable.ndim + 1))
        inputs = variable.owner.inputs

        def batched(outputs: Any) -> Any:
            graph = vectorize_graph(outputs, {one: batch})
            return pytensor.function([batch], graph, mode=_IN_PYTHON)

        self.forward = batched(transform.forward(one, *inputs))
        log_jacobian = pt.sum(transform.log_jac_det(one, *inputs))
        self.backward = batched([transform.backward(one, *inputs), log_jacobian])
