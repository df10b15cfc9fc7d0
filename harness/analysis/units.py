"""How much independent evidence a set of rows holds. A unit is a group, or else a row."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from harness.analysis.diagnostics import INTERVAL
from harness.core.arrays import Floats, Ints


class Units:
    def __init__(self, unit: Ints, y: Ints, weight: Floats, n_classes: int) -> None:
        labels, self.of_row = np.unique(unit, return_inverse=True)
        self.count = len(labels)
        self.are_groups = self.count < len(unit)
        cells = np.bincount(y * self.count + self.of_row, weight, n_classes * self.count)
        self._weights = cells.reshape(n_classes, self.count)

    @cached_property
    def effective(self) -> Floats:
        """By class: Kish's count of its units, which is less than all if their weights differ."""
        squares = (self._weights**2).sum(axis=1)
        return self.class_totals**2 / np.where(squares > 0, squares, 1)

    @property
    def fewest(self) -> float:
        return float(self.effective.min())

    @property
    def class_totals(self) -> Floats:
        return self._weights.sum(axis=1)

    def small_sample_factor(self, estimated: int = 1) -> float:
        """Student's t over the normal quantile, since a spread is judged from few units."""
        freedom = max(self.fewest - estimated, 2)
        return float(stdtrit(freedom, INTERVAL[1]) / ndtri(INTERVAL[1]))

    def shortage(self, min_rows: float, min_groups: float) -> str | None:
        """None if every class has enough units."""
        needed = max(min_rows, min_groups * self.are_groups)
        k = int(self.effective.argmin())
        worth, held = round(self.fewest, 1), int(np.count_nonzero(self._weights[k]))
        if worth >= needed:
            return None
        noun = ("group" if self.are_groups else "row") + "s" * (held != 1)
        unequal = f", worth {worth:g} of equal weight" * (worth < needed <= held)
        return f"the rarest class has {held:,} {noun}{unequal}, and {needed:g} are needed"
