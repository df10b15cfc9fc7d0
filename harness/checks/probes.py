"""The points at which two programs are compared: posterior draws, and lines far out from one."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from harness.core.arrays import Bools, Floats, Points
from harness.core.own import OwnTask
from harness.execution.own_runner import OwnRunner

# On the unconstrained scale. Only a parameter with no bound survives the longest.
STEPS = (0.01, 0.1, 1, 3, 10, 20, 100, 1e3, 1e5)
SCATTERED = 40
# A number that has grown or shrunk by more is lost in a sum with others, as in a simplex.
_MOST_GROWTH = 1e9


@dataclass(frozen=True)
class Side:
    """One program with its data."""

    label: str
    runner: OwnRunner
    task: OwnTask

    def constrain(self, free: Floats) -> Points:
        return dict(self.runner.call("constrain", self.task, free))

    def unconstrain(self, points: Points) -> Floats:
        return np.asarray(self.runner.call("unconstrain", self.task, points))

    def evaluate(self, points: Points) -> tuple[Floats, Floats]:
        free, density = self.runner.call("evaluate", self.task, points)
        return free, density


@dataclass(frozen=True, eq=False)
class Probe:
    """A free point. Those of one `line` move the parameter `name` alone, in one direction."""

    free: Floats
    step: float
    name: str | None = None
    line: int | None = None


class Space:
    """A program's unconstrained scale, about one point. It reaches all that the program allows."""

    def __init__(self, side: Side, anchor: Points, rng: Generator) -> None:
        self.side, self.anchor, self._rng = side, anchor, rng
        self.centre = side.unconstrain(anchor)[0]
        near = side.constrain(self.centre + 1e-4 * (1 + rng.uniform(size=(1, self.centre.size))))
        moved = side.unconstrain(join([anchor | {name: near[name]} for name in anchor]))
        # Which free numbers belong to each parameter. No program lists them.
        self.places: dict[str, Bools] = {
            name: ~(np.abs(row - self.centre) < 1e-6)
            for name, row in zip(anchor, moved, strict=True)
        }

    def lines(self) -> list[Probe]:
        """Each parameter moves alone: up, down, and both ways along random directions."""
        directions = []
        for name, places in self.places.items():
            random = self._rng.normal(size=(2 * (places.sum() > 1), places.size))
            for direction in (np.ones(places.size), *random):
                directions += [(name, direction * places), (name, -direction * places)]
        return self.usable(
            [
                Probe(self.centre + step * direction, step, name, line)
                for line, (name, direction) in enumerate(directions)
                for step in STEPS
            ]
        )

    def scattered(self, lines: list[Probe]) -> list[Probe]:
        """Several move at once. A wide prior shows only where a large scale flattens the rest."""
        choices = [[probe for probe in lines if probe.name == name] for name in self.places]
        probes = []
        for _ in range(SCATTERED):
            chosen = [each[self._rng.integers(len(each))] for each in choices if each]
            free = self.centre + sum(probe.free - self.centre for probe in chosen)
            probes.append(Probe(free, max(probe.step for probe in chosen)))
        return self.usable(probes)

    def usable(self, probes: list[Probe]) -> list[Probe]:
        """Without those that overflow, or that rounding has pressed against a bound."""
        free = np.array([probe.free for probe in probes])
        points = self.side.constrain(free)
        kept = np.isclose(self.side.unconstrain(points), free, rtol=1e-6, atol=1e-6).all(axis=1)
        before, after = np.abs(flat(self.anchor)), np.abs(flat(points))
        kept &= (after < _MOST_GROWTH * np.maximum(1, before)).all(axis=1)
        kept &= (after >= np.minimum(1, before) / _MOST_GROWTH).all(axis=1)
        return [probe for probe, is_kept in zip(probes, kept, strict=True) if is_kept]

    def towards(self, free: Floats, fractions: Floats) -> Floats:
        return np.asarray(self.centre + fractions[:, None] * (free - self.centre))

    def describe(self, free: Floats, names: list[str]) -> str:
        """Like `tau = 2.5, beta = [0.1, -3, …]`."""
        point, parts = self.side.constrain(free[None]), []
        for name in names[:3]:
            values = point[name][0]
            listed = ", ".join([*(f"{v:.3g}" for v in values.flat[:4]), *["…"] * (values.size > 4)])
            parts.append(f"{name} = [{listed}]" if values.ndim else f"{name} = {listed}")
        return ", ".join(parts)


def join(batches: list[Points]) -> Points:
    return {name: np.concatenate([each[name] for each in batches]) for name in batches[0]}


def flat(points: Points) -> Floats:
    return np.hstack([points[name].reshape(len(points[name]), -1) for name in sorted(points)])
