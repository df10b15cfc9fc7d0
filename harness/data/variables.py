"""The variables of a model. Each turns a table's cells into columns of floats, NaN if missing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.core.arrays import Floats
from harness.data.cells import quoted_list
from harness.data.labels import match_level
from harness.data.table import Table

_PURPOSE = "a predictor of the model"


@dataclass(frozen=True)
class Number:
    column: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.column,)

    def read(self, table: Table) -> Floats:
        return table.numbers(table.find(self.column, _PURPOSE))[:, None]


@dataclass(frozen=True)
class Category:
    """One indicator for every level. The design leaves out those that it does not need."""

    column: str
    levels: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.column}={level}" for level in self.levels)

    def read(self, table: Table) -> Floats:
        column = table.find(self.column, _PURPOSE)
        codes, found = table.categories(column)
        known = [match_level(level, self.levels) for level in found]
        unseen = np.isin(codes, [code for code, index in enumerate(known) if index is None])
        if unseen.any():
            levels = quoted_list(self.levels)
            raise table.fault(column, unseen, f"is not a level seen in training: {levels}.")
        indicators = np.vstack([np.eye(len(self.levels))[known], [np.nan] * len(self.levels)])
        return indicators[codes]


Variable = Number | Category
KINDS: dict[str, Any] = {"number": Number, "category": Category}
