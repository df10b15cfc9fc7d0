"""From a case that shows a mistake to a small one that still does."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness.core.arrays import Bools, Ints, Points, count
from harness.core.parameters import Parameters
from harness.models.cases import Case
from harness.models.problem import Problem

# The numbers that the search may send to a backend, which is about ten seconds' work.
BUDGET = 15_000_000
_PER_CALL = 10_000
_SHOWN = 6


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    """Fewer points, rows, features and classes, and plainer values, while it still fails."""
    search = _Search(case, fails)
    while True:
        before = search.case
        search.fewer_points()
        search.fewer_rows(np.ones(len(search.case.problem.y), bool))
        # A mistake may need many rows of one class, and a few of another.
        for label in np.unique(search.case.problem.y):
            search.fewer_rows(search.case.problem.y == label)
        search.fewer_features()
        search.fewer_classes()
        search.plainer()
        if search.case is before:
            return search.case


class _Search:
    def __init__(self, case: Case, fails: Callable[[Case], bool]) -> None:
        self.case, self._fails, self._spent = case, fails, 0

    def accept(self, case: Case) -> bool:
        self._spent += _PER_CALL + case.problem.x.size + 2 * len(case.problem.y)
        if self._spent > BUDGET or not self._fails(case):
            return False
        self.case = case
        return True

    def fewer_points(self) -> None:
        """A density is known only up to a constant, so it takes two points to show a mistake."""
        problem, points = self.case.problem, self.case.points

        def keep(kept: Ints) -> bool:
            return self.accept(Case(problem, {name: each[kept] for name, each in points.items()}))

        _trim(count(points), 2, keep)

    def fewer_rows(self, among: Bools) -> None:
        problem, points, rows = self.case.problem, self.case.points, np.flatnonzero(among)

        def keep(kept: Ints) -> bool:
            left = np.union1d(np.flatnonzero(~among), rows[kept])
            return self.accept(Case(problem.take(left), points))

        _trim(len(rows), int(among.all()), keep)

    def fewer_features(self) -> None:
        case, problem = self.case, self.case.problem

        def keep(kept: Ints) -> bool:
            names = tuple(problem.features[i] for i in kept)
            return self.accept(_carry(case, replace(problem, x=problem.x[:, kept], features=names)))

        _trim(len(problem.features), 1, keep)

    def fewer_classes(self) -> None:
        case, problem = self.case, self.case.problem

        def keep(kept: Ints) -> bool:
            y = np.searchsorted(kept, problem.y).clip(max=len(kept) - 1)
            merged = replace(problem, y=y, n_classes=len(kept))
            return merged.program == problem.program and self.accept(_carry(case, merged))

        _trim(problem.n_classes, 2, keep)

    def plainer(self) -> None:
        for plain in (np.zeros_like, np.sign, np.round):
            self._change("x", plain)
        self._change("weights", np.sign)
        while self._change("weights", lambda w: np.where(w > 1, np.ceil(w / 2), w)):
            pass
        for name, values in self.case.points.items():
            if (values != values[0]).any():
                same = values[np.zeros(len(values), int)]
                self.accept(Case(self.case.problem, self.case.points | {name: same}))

    def _change(self, name: str, change: Callable[[Any], Any]) -> bool:
        old = getattr(self.case.problem, name)
        if np.array_equal(new := change(old), old):
            return False
        return self.accept(Case(replace(self.case.problem, **{name: new}), self.case.points))


def _trim(size: int, least: int, keep: Callable[[Ints], bool]) -> None:
    """Offer `keep` ever fewer of `range(size)`: by bisection from each end, and then singly."""
    kept = np.arange(size)
    for from_start in (False, True):
        for power in reversed(range(size.bit_length())):
            fewer = kept[2**power :] if from_start else kept[: -(2**power)]
            if 2**power <= len(kept) - least and keep(fewer):
                kept = fewer
    for item in kept[1:-1] if len(kept) <= 12 else ():
        if keep(kept[kept != item]):
            kept = kept[kept != item]


def describe(case: Case) -> str:
    """In the programs' own names, so that it can be typed in."""
    data = ", ".join(f"{name} = {_brief(value)}" for name, value in case.problem.data.items())
    same = {name: (values == values[0]).all() for name, values in case.points.items()}
    values = ", ".join(
        f"{name} = {_brief(each[0])}"
        if same[name]
        else f"{name} from {' to '.join(map(_brief, each))}"
        for name, each in sorted(case.points.items(), key=lambda item: bool(same[item[0]]))
    )
    return f"{sizes(case.problem)}. Data: {data}. Parameters: {values}"


def sizes(problem: Problem) -> str:
    rows, features = problem.x.shape
    plural = f"{rows:,} row{'s' * (rows > 1)}, {features:,} feature{'s' * (features > 1)}"
    return f"{plural} and {problem.n_classes} classes"


def _brief(value: object) -> str:
    array = np.asarray(value)
    if array.ndim == 0:
        return f"{array.item():.8g}"
    if array.size <= _SHOWN:
        return f"[{', '.join(map(_brief, array))}]"
    if array.min() == array.max():
        return f"[{array.size:,} times {_brief(array.min())}]"
    return f"[{array.size:,} values from {array.min():.4g} to {array.max():.4g}]"


def _carry(case: Case, problem: Problem) -> Case:
    """The same points on a smaller problem: each parameter keeps the labels that are left."""
    return Case(problem, _select(case.points, case.problem.parameters, problem.parameters))


def _select(points: Points, before: Parameters, after: Parameters) -> Points:
    selected = {}
    for name, parameter in after.items():
        values = points[name]
        for position, (axis, labels) in enumerate(parameter.axes.items(), 1):
            places = {label: i for i, label in enumerate(before[name].axes[axis])}
            values = values.take([places[label] for label in labels], axis=position)
        selected[name] = values
    return selected
