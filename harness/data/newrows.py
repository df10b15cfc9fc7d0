"""New rows to predict, from a file in any dialect."""

import logging
from pathlib import Path
from typing import Any

from harness.core.arrays import Floats
from harness.data.coding import Coding
from harness.data.reading import Dialect, read_table

log = logging.getLogger(__name__)


def read_new_rows(
    path: str | Path, coding: Coding, **dialect: Any
) -> tuple[tuple[str, ...], Floats]:
    """Row ids and the design matrix. The keywords are the fields of `Dialect`.

    A row that cannot be coded is an error, and skipped titles and remarks are logged.
    """
    design = coding.design
    expected = [column for variable in design.variables for column in variable.sources]
    table = read_table(path, Dialect(**dialect), expected)
    predictors = design.predictors(table)
    for line in (*(note for note in table.notes if note.startswith("Skipped")), *table.warnings):
        log.warning("%s", line)
    if (imputed := predictors.isna().to_numpy().any(axis=1)).any():
        log.warning("Imputed missing values in %s.", table.where(imputed))
    id_column = None if design.id_column is None else table.lookup(design.id_column)
    return table.row_ids(id_column), coding.matrix(predictors)
