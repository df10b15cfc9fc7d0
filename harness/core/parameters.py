"""A program's parameters, and Stan's maps between their values and the unconstrained scale."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from harness.core.arrays import Floats, Points


class Constraint:
    """No constraint. Subclasses take arrays whose last axes are the parameter's own."""

    def constrain(self, free: Floats) -> Floats:
        return free

    def unconstrain(self, values: Floats) -> Floats:
        return values

    def log_slopes(self, values: Floats) -> Floats:
        """The terms of the log Jacobian, which is their sum over the parameter's axes."""
        return np.zeros_like(values)

    def example(self, rng: Generator, shape: tuple[int, ...], size: float) -> Floats:
        """A random value that meets the constraint, and is about this large."""
        return np.asarray(size * rng.normal(size=shape))


class Positive(Constraint):
    def constrain(self, free: Floats) -> Floats:
        return np.exp(free)

    def unconstrain(self, values: Floats) -> Floats:
        return np.log(values)

    def log_slopes(self, values: Floats) -> Floats:
        return np.log(values)

    def example(self, rng: Generator, shape: tuple[int, ...], size: float) -> Floats:
        return np.asarray(size * rng.lognormal(0, 0.5, shape))


class Ordered(Constraint):
    """Rising along the last axis. The free values are the first, and the logs of the gaps."""

    def constrain(self, free: Floats) -> Floats:
        return np.concatenate([free[..., :1], np.exp(free[..., 1:])], axis=-1).cumsum(axis=-1)

    def unconstrain(self, values: Floats) -> Floats:
        return np.concatenate([values[..., :1], np.log(np.diff(values))], axis=-1)

    def log_slopes(self, values: Floats) -> Floats:
        return np.log(np.diff(values))

    def example(self, rng: Generator, shape: tuple[int, ...], size: float) -> Floats:
        """The size is that of the gaps. If it is large, it may be that of the middle instead."""
        shifted = size > 1 and rng.uniform() < 0.5
        values = (rng.uniform(0.2, 1.2, shape) * (1 if shifted else size)).cumsum(axis=-1)
        return values - values.mean(axis=-1, keepdims=True) + size * rng.normal()


@dataclass(frozen=True)
class Parameter:
    """`axes` gives each axis a name and labels, like `{"feature": ["age"]}`. A scalar has none."""

    axes: Mapping[str, Sequence[str | int]] = field(default_factory=dict)
    constraint: Constraint = field(default_factory=Constraint)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)


Parameters = dict[str, Parameter]


def constrain(parameters: Parameters, free: Points) -> Points:
    return {name: each.constraint.constrain(free[name]) for name, each in parameters.items()}


def unconstrain(parameters: Parameters, points: Points) -> Points:
    return {name: each.constraint.unconstrain(points[name]) for name, each in parameters.items()}


def log_jacobian(parameters: Parameters, points: Points) -> Floats:
    """What a sampler on the unconstrained scale adds to the log density at these points."""
    terms = [
        each.constraint.log_slopes(points[name]).sum(axis=tuple(range(-len(each.shape), 0)))
        for name, each in parameters.items()
    ]
    return np.sum(terms, axis=0)


def flatten(parameters: Parameters, points: Points) -> Floats:
    """Points × numbers, in the order of `parameters`, and with the last index running fastest."""
    return np.hstack([points[name].reshape(len(points[name]), -1) for name in parameters])


def unflatten(parameters: Parameters, flat: Floats) -> Points:
    """The inverse of `flatten`. `flat` may have any leading axes."""
    edges = np.cumsum([each.size for each in parameters.values()])[:-1]
    pieces = zip(parameters.items(), np.split(flat, edges, axis=-1), strict=True)
    return {name: piece.reshape((*flat.shape[:-1], *each.shape)) for (name, each), piece in pieces}
