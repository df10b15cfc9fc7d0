"""A user's own programs, as a backend sees them. Only a program itself knows its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.files import digest
from harness.core.parameters import Parameter, Parameters
from harness.core.sampler import Sampler
from harness.core.task import Data, Task

Shapes = dict[str, tuple[int, ...]]
# Chain × draw arrays: the quantities, and the statistics under ArviZ's names.
Draws = tuple[Points, dict[str, np.ndarray]]

FILES = ("model.stan", "model.py", "model.jl")
NAMES_FILE = "names.json"


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnTask(Task):
    """`names` maps, for each file, its own names to the shared ones.

    `kept` names the derived quantities whose draws are kept beside the parameters'.
    """

    folder: Path
    values: Data
    names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    kept: tuple[str, ...] = ()
    found: Shapes = field(default_factory=dict)

    @property
    def program(self) -> str:
        return "model"

    @property
    def data(self) -> Data:
        return self.values

    @property
    def parameters(self) -> Parameters:
        """None, until `with_shapes`."""
        return {
            name: Parameter({f"{name}_dim_{i}": range(1, n + 1) for i, n in enumerate(shape)})
            for name, shape in self.found.items()
        }

    @property
    def target_accept(self) -> float:
        return 0.9

    @cached_property
    def fingerprint(self) -> str:
        """Equal for fits that claim to be of one model. The programs are left out: they differ."""
        keys = sorted(self.values)
        return digest(self.folder.name, keys, *(self.values[key] for key in keys))

    def with_shapes(self, shapes: Shapes) -> "OwnTask":
        return replace(self, found=shapes)


@dataclass(frozen=True)
class Layout:
    """A program's parameters, and the other quantities that it names."""

    parameters: Shapes
    derived: Shapes


class Program(ABC):
    """One file with its data, in a worker, under the file's own names.

    A free point is a vector on the unconstrained scale on which the program is sampled.
    """

    layout: Layout
    free_size: int

    @abstractmethod
    def constrain(self, free: Floats) -> Points | None:
        """One point's parameters. None if they overflow."""

    @abstractmethod
    def unconstrain(self, point: Points) -> Floats | None:
        """None if the point breaks a declared constraint."""

    @abstractmethod
    def log_density(self, point: Points, free: Floats) -> float:
        """At one point, given on both scales, with no Jacobian. Not finite if it is rejected."""

    @abstractmethod
    def sample(self, sampler: Sampler, derived: list[str], cores: int) -> Draws:
        """`sampler.target_accept` is set."""

    def prepare(self, derived: list[str]) -> None:  # noqa: B027
        """Compile what `sample` needs."""

    def explore(self, sampler: Sampler) -> Points:
        """One short chain's parameters. What counts is the whole wait, compilation included."""
        return self.sample(sampler, [], 1)[0]


def is_same_point(first: Points, second: Points | None) -> bool:
    """A point outside a transform's range, like a vector that is no simplex, returns changed."""
    return second is not None and all(
        np.allclose(values, second[name], rtol=1e-7, atol=1e-7) for name, values in first.items()
    )
