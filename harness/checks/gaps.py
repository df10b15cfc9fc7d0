"""Whether two programs' log densities differ by more than a constant, and where.

Neither is a reference, and either may round badly or overflow far out. So a gap counts only if it
is smooth, and a missing density only if it begins at a bound.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from harness.analysis.agreement import DENSITY_LIMIT
from harness.checks.probes import Probe, Side, Space, flat, join
from harness.checks.results import Finding
from harness.core.arrays import Bools, Floats, Points
from harness.core.errors import BackendError

# A gap must be this many times its own roughness.
_CLEAR = 10
# Among posterior draws, rounding of more than this could hide a difference that matters.
_MOST_ROUNDING = 1e-4
# No term has underflowed while the log density has fallen by less: exp(-709) is the least double.
_UNDERFLOW = 700
# Stan's Phi is exactly zero below minus this, which looks like a bound and is none.
_PHI_CUTOFF = 37.5
# Between these, exp or a logistic of one parameter alone overflows, whatever the others are.
_EXP_LIMITS = (30, 750)
_AROUND = np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class Reading:
    """Both programs at one probe. `gap` is NaN unless both have a density."""

    probe: Probe
    own: float
    gap: float
    tolerance: float
    is_declared_outside: bool

    @property
    def is_suspect(self) -> bool:
        return abs(self.gap) > self.tolerance

    @property
    def is_one_sided(self) -> bool:
        return bool(np.isfinite(self.own) and np.isnan(self.gap))


def compare_densities(first: Side, second: Side, draws: Points, seed: int) -> Finding:
    """`draws` are from either one's posterior. The programs have the same names and shapes."""
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        anchor = _anchor(first, second, draws, rng)
        if anchor is None:
            return "failed", (
                f"the supports differ: no point was found at which {first.label} and "
                f"{second.label} both have a density"
            )
        surveys = [
            Survey(Space(home, anchor, rng), other, draws, rng)
            for home, other in ((first, second), (second, first))
        ]
        supports = [fault for survey in surveys if (fault := survey.support_fault())]
        gap = next(filter(None, (survey.gap_fault() for survey in surveys)), None)
    if supports or gap:
        return "failed", "; and ".join(filter(None, [*supports, gap]))
    if doubt := next(filter(None, (survey.doubt() for survey in surveys)), None):
        return "inconclusive", doubt
    readings = [reading for survey in surveys for reading in survey.readings]
    matched = sum(abs(reading.gap) <= reading.tolerance for reading in readings)
    excused = sum(reading.is_suspect or reading.is_one_sided for reading in readings)
    residual = max(survey.residual for survey in surveys)
    size = f"residual {residual:.1e} at the draws, limit {DENSITY_LIMIT:.0e}"
    lost = f"; {excused} more were lost to rounding or overflow" if excused else ""
    return "passed", f"one density at {matched} points ({size}){lost}"


def _anchor(first: Side, second: Side, draws: Points, rng: Generator) -> Points | None:
    """The likeliest point that both allow: a draw, or else one near either's origin."""

    def best(points: Points) -> Points | None:
        density = first.evaluate(points)[1] + second.evaluate(points)[1]
        place = np.where(np.isfinite(density), density, -np.inf).argmax()
        found = {name: values[[place]] for name, values in points.items()}
        return found if np.isfinite(density[place]) else None

    def near_origin(side: Side) -> Points:
        free = rng.uniform(-2, 2, (100, side.unconstrain(draws).shape[1]))
        points = join([draws, side.constrain(free)])
        if not np.isfinite(side.evaluate(points)[1]).any():
            raise BackendError(f"{side.label} gave no finite log density at any point tried")
        return points

    return best(draws) or best(join([near_origin(first), near_origin(second)]))


class Survey:
    """The other program, wherever the program of `space` has a density."""

    def __init__(self, space: Space, other: Side, draws: Points, rng: Generator) -> None:
        self._space, self._other, self._rng = space, other, rng
        self._offset = self._rounding = self._size = 0.0
        centres = [Probe(free, 0) for free in self._shaken(np.tile(space.centre, (9, 1)))]
        at_centre = self._read(centres)
        offsets = [reading.gap for reading in at_centre]
        self._offset, self._rounding = float(np.nanmean(offsets)), float(np.nanstd(offsets))
        self._height = at_centre[0].own
        self._size = max(1, abs(self._height), abs(self._height - self._offset))
        self._draws = self._read([Probe(free, 0) for free in space.side.unconstrain(draws)])
        self._lines = self._read(lines := space.lines())
        self._scattered = self._read(space.scattered(lines)) if lines else []
        self.readings = [*self._draws, *self._lines, *self._scattered]

    @property
    def residual(self) -> float:
        return self._span / self._size

    @property
    def _span(self) -> float:
        return float(np.ptp([0, *(each.gap for each in self._draws if np.isfinite(each.gap))]))

    def doubt(self) -> str | None:
        """Why finding no fault would prove nothing."""
        tried = {reading.probe.name for reading in self._lines if np.isfinite(reading.gap)}
        if untried := [name for name in self._space.places if name not in tried]:
            return f"the densities could not be compared as {_listed(untried)} moved"
        if any(reading.is_one_sided for reading in self._draws):
            return f"{self._other.label} overflows at some posterior draws"
        blur = max(self._rounding, self._span * any(each.is_suspect for each in self._draws))
        if not blur <= _MOST_ROUNDING:
            return f"the gap is {blur:.2g} among posterior draws, but as erratic as rounding"
        return None

    def support_fault(self) -> str | None:
        lacking = [reading for reading in self.readings if reading.is_one_sided]
        found = [reading for reading in lacking if self._is_excluded(reading)]
        nearest = {reading.probe.line: reading for reading in reversed(lacking)}
        edges = [reading for reading in lacking if not reading.probe.step]
        edges += [reading for line, reading in nearest.items() if line is not None]
        found += self._beyond_bounds([reading for reading in edges if reading not in found])
        if not found:
            return None
        shown = min(found, key=lambda reading: (not reading.probe.name, reading.probe.step))
        names = [n for n in self._space.places if any(each.probe.name == n for each in found)]
        names = names or self._blamed(shown)
        return (
            f"the supports differ in {_listed(names)}: {self._space.side.label} has a density at "
            f"{self._where(shown, names)}, and {self._other.label} has none"
        )

    def gap_fault(self) -> str | None:
        found = []
        for name in self._space.places:
            found += self._first_real([each for each in self._lines if each.probe.name == name])
        if found:
            names = [str(reading.probe.name) for reading in found]
            labels = [label for reading in found for label in self._elements(reading)]
        elif found := self._first_real([*self._draws, *self._scattered]):
            names = labels = self._blamed(found[0])
        else:
            return None
        shown = min(found, key=_plainness)
        return (
            f"the gap between the log densities depends on {_listed(labels)}: it spans "
            f"{self._span:.2g} among posterior draws, and is {abs(shown.gap):.2g} at "
            f"{self._where(shown, names)}"
        )

    def _read(self, probes: list[Probe]) -> list[Reading]:
        if not probes:
            return []
        points = self._space.side.constrain(np.array([probe.free for probe in probes]))
        own, (free, other) = self._space.side.evaluate(points)[1], self._other.evaluate(points)
        gaps = np.where(np.isfinite(own - other), own - other - self._offset, np.nan)
        sizes = np.maximum(self._size, np.minimum(np.abs(own), np.abs(other)))
        tolerances = DENSITY_LIMIT * sizes + _CLEAR * self._rounding
        columns = (own, gaps, tolerances, np.isnan(free).any(axis=1))
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [Reading(probe, *row) for probe, row in zip(probes, rows, strict=True)]

    def _shaken(self, free: Floats) -> Floats:
        """Moved by enough to round differently, and by too little to change a real gap."""
        return np.asarray(free + 1e-11 * (1 + np.abs(free)) * self._rng.normal(size=free.shape))

    def _first_real(self, readings: list[Reading]) -> list[Reading]:
        suspects = sorted((each for each in readings if each.is_suspect), key=_plainness)
        return next(([each] for each in suspects if self._is_smooth(each)), [])

    def _is_smooth(self, reading: Reading) -> bool:
        """Along a stretch of its line, a real gap follows a curve, and rounding jumps about."""
        stretch = self._shaken(self._space.towards(reading.probe.free, 1 + 0.03 * _AROUND))
        gaps = np.array([each.gap for each in self._read([Probe(q, 0) for q in stretch])])
        if not np.isfinite(gaps).all():
            return False
        gaps /= reading.gap
        roughness = np.abs(gaps - np.polyval(np.polyfit(_AROUND, gaps, 3), _AROUND)).max()
        return bool(gaps.min() > _CLEAR * roughness)

    def _is_excluded(self, reading: Reading) -> bool:
        """By a declared constraint, at a point that is not pressed against its own bounds."""
        if not reading.is_declared_outside:
            return False
        moved = flat(self._space.side.constrain(reading.probe.free[None])) - flat(
            self._space.anchor
        )
        step = reading.probe.step
        return step <= 3 or bool(reading.probe.name and np.abs(moved).max() > step / 2)

    def _beyond_bounds(self, readings: list[Reading]) -> list[Reading]:
        """Those past a bound that only the density imposes, as a truncation or a `reject` does.

        Overflow is heralded by rounding or by a vast fall. It comes at no round number, and at a
        place that moves with the other parameters.
        """
        if not readings:
            return []
        space, ends = self._space, np.array([reading.probe.free for reading in readings])
        inside, outside = np.zeros(len(ends)), np.ones(len(ends))
        for _ in range(50):
            middle = (inside + outside) / 2
            has_density = self._other_has_density(space.towards(ends, middle))
            inside, outside = np.where(has_density, [middle, outside], [inside, middle])
        before, after = (space.towards(ends, inside * (1 + by)) for by in (-1e-9, 1e-9))
        last = space.towards(ends, inside)
        start, edge, end = (flat(space.side.constrain(q)) for q in (space.centre[None], last, ends))

        rounded = edge.round(4)
        is_round = np.isclose(edge, rounded, rtol=1e-11, atol=1e-11) & (abs(rounded) != _PHI_CUTOFF)
        is_round &= ((start - rounded) * (end - rounded) < 0) & ~np.isclose(end, rounded)

        others = 1e-3 * self._rng.normal(size=ends.shape) * (ends == space.centre)
        stays = self._other_has_density(before + others) & ~self._other_has_density(after + others)
        is_suspicious = (
            (_EXP_LIMITS[0] < abs(edge)) & (abs(edge) < _EXP_LIMITS[1]) & (edge != start)
        )
        stays &= others.any(axis=1) & ~is_suspicious.any(axis=1)

        edges = self._read([Probe(free, 0) for free in before])
        is_fixed = is_round.any(axis=1) | stays
        return [
            reading
            for reading, at, fixed in zip(readings, edges, is_fixed, strict=True)
            if abs(at.gap) <= at.tolerance and (fixed or self._height - at.own < _UNDERFLOW)
        ]

    def _other_has_density(self, free: Floats) -> Bools:
        return np.isfinite(self._other.evaluate(self._space.side.constrain(free))[1])

    def _blamed(self, reading: Reading) -> list[str]:
        """The parameters whose return to the anchor changes what was found."""
        space, free = self._space, reading.probe.free
        undone = [Probe(np.where(at, space.centre, free), 0) for at in space.places.values()]
        names = [
            name
            for name, now in zip(space.places, self._read(undone), strict=True)
            if np.isfinite(now.gap) and not abs(now.gap - reading.gap) <= reading.tolerance
        ]
        return names or list(space.places)

    def _elements(self, reading: Reading) -> list[str]:
        """Like `beta[2]`, where a few of a parameter's numbers explain the whole gap."""
        space, name = self._space, str(reading.probe.name)
        places, start = np.flatnonzero(space.places[name]), space.anchor[name][0]
        if not 1 < len(places) == start.size <= 100:
            return [name]
        alone = np.tile(space.centre, (len(places), 1))
        alone[np.arange(len(places)), places] = reading.probe.free[places]
        matters = [not abs(r.gap) <= r.tolerance for r in self._read([Probe(q, 0) for q in alone])]
        moved = ~np.isclose(space.side.constrain(alone)[name][matters], start, rtol=1e-12)
        found = np.argwhere(moved.any(axis=0)) + 1
        if not 0 < len(found) < min(4, start.size):
            return [name]
        return [f"{name}[{','.join(map(str, index))}]" for index in found]

    def _where(self, reading: Reading, names: list[str]) -> str:
        probe = reading.probe
        return self._space.describe(probe.free, [probe.name] if probe.name else names)


def _plainness(reading: Reading) -> tuple[bool, float]:
    """Least for the nearest gap that a reader would call large."""
    is_small = abs(reading.gap) < 0.1
    return is_small, -abs(reading.gap) if is_small else reading.probe.step


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
