"""The flat, unconstrained space that NUTS moves in, as a model's own transforms define it."""

from itertools import accumulate
from math import prod
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph

from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.problem import Problem


class Space:
    """Maps batches of points, one to a row. Plain NumPy runs the maps, so nothing is compiled."""

    def __init__(self, model: pm.Model) -> None:
        self.names = [variable.name for variable in model.free_RVs]
        self._transforms = {
            variable.name: _Transform(variable, model.rvs_to_transforms[variable])
            for variable in model.free_RVs
            if model.rvs_to_transforms[variable] is not None
        }

    def edges(self, problem: Problem) -> list[int]:
        """Where each variable starts in a flat point, and then where the last one ends."""
        if sorted(self.names) != sorted(problem.shapes):
            raise BackendError(
                f"the PyMC model's free variables are {', '.join(self.names)}, "
                f"but must be {', '.join(problem.shapes)}"
            )
        return [0, *accumulate(prod(problem.shapes[name]) for name in self.names)]

    def split(self, problem: Problem, flat: Floats) -> Points:
        pieces = np.split(flat, self.edges(problem)[1:-1], axis=1)
        return {
            name: piece.reshape(len(flat), *problem.shapes[name])
            for name, piece in zip(self.names, pieces, strict=True)
        }

    def constrain(self, problem: Problem, flat: Floats) -> tuple[Points, Floats]:
        """The parameters, and the log Jacobian that the model adds to its density there."""
        points, log_jacobian = self.split(problem, flat), np.zeros(len(flat))
        for name, transform in self._transforms.items():
            points[name], term = transform.backward(points[name])
            log_jacobian += term
        return points, log_jacobian

    def unconstrain(self, points: Points) -> Floats:
        free = points | {name: t.forward(points[name]) for name, t in self._transforms.items()}
        return np.column_stack([free[name] for name in self.names]).astype(np.float64, order="C")


class _Transform:
    def __init__(self, variable: Any, transform: Any) -> None:
        one = pt.tensor(shape=(None,) * variable.ndim)
        batch = pt.tensor(shape=(None,) * (variable.ndim + 1))
        inputs = variable.owner.inputs

        def batched(outputs: Any) -> Any:
            graph = vectorize_graph(outputs, {one: batch})
            return pytensor.function([batch], graph, mode=Mode("py", "fast_compile"))

        self.forward = batched(transform.forward(one, *inputs))
        log_jacobian = pt.sum(transform.log_jac_det(one, *inputs))
        self.backward = batched([transform.backward(one, *inputs), log_jacobian])
