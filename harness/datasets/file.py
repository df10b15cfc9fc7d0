"""The user's own file: to fit, or with new rows to predict."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from harness.core.errors import require
from harness.datasets.source import Source
from harness.design.coding import Coding
from harness.design.dataset import Dataset, build_dataset
from harness.design.history import check_discount, with_history
from harness.design.recipe import Recipe
from harness.design.variables import sources_of
from harness.tables.cells import Name, as_text
from harness.tables.files import Dialect, read_table


@dataclass(frozen=True, kw_only=True)
class File(Recipe, Dialect, Source):
    path: str | int
    historical: str | int | None = None
    historical_sheet: str | int | None = None
    a0: float | None = None

    def __post_init__(self) -> None:
        Recipe.__post_init__(self)
        Dialect.__post_init__(self)
        check_discount(self.historical is not None, self.a0)
        require(
            self.historical is not None or self.historical_sheet is None,
            "dataset.historical_sheet needs dataset.historical, the workbook that holds it",
        )

    def load(self, *, group: Name | None = None, weight: Name | None = None) -> Dataset:
        named = (*self.targets, self.id, self.smiles, self.counts, self.trials, group, weight)
        expected = [as_text(name) for name in (*named, *(self.features or ())) if name is not None]
        table = read_table(str(self.path), self, expected)
        dataset = build_dataset("file", table, self, group=group, weight=weight)
        if self.historical is None or self.a0 is None:
            return dataset
        dialect = replace(self, sheet=self.historical_sheet)
        older = read_table(str(self.historical), dialect, list(map(as_text, self.targets)))
        return with_history(dataset, older, self, self.a0, weight)


class NewRows(NamedTuple):
    ids: tuple[str, ...]
    predictors: pd.DataFrame
    changes: list[str]  # what reading skipped, changed or doubted


def read_new_rows(path: str | Path, coding: Coding, **dialect: Any) -> NewRows:
    """The keywords are the fields of `Dialect`. A row that cannot be coded is an error."""
    design = coding.design
    if not design.reading.has_header:
        dialect = {"header_row": 0} | dialect
    table = read_table(path, Dialect(**dialect), sources_of(design.variables))
    predictors, changes = design.read_new(table)
    id_column = None if design.id_column is None else table.lookup(design.id_column)
    return NewRows(table.row_ids(id_column), predictors, changes)
