"""Tables from data frames, whose columns already have types."""

import numpy as np
import pandas as pd

from harness.core.errors import require
from harness.tables.cells import as_cell, as_text
from harness.tables.limits import check_size
from harness.tables.rules import Declared
from harness.tables.table import Table, check_header


def table_from_frame(frame: pd.DataFrame, source: str = "The data frame") -> Table:
    """Rows are numbered from 1. An index other than the default one names them."""
    require(isinstance(frame, pd.DataFrame), f"Expected a DataFrame, not {type(frame).__name__}")
    require(len(frame), f"{source} has no rows")
    check_size(source, *frame.shape)
    names = [as_text(name) or f"column {at}" for at, name in enumerate(frame.columns, 1)]
    check_header(source, names)
    has_names = not frame.index.equals(pd.RangeIndex(len(frame)))
    series = {name: frame.iloc[:, at] for at, name in enumerate(names)}
    return Table(
        source=source,
        columns={name: _cells(one) for name, one in series.items()},
        declared={
            name: Declared(
                levels=tuple(map(as_text, one.cat.categories)), is_ordered=one.cat.ordered
            )
            for name, one in series.items()
            if isinstance(one.dtype, pd.CategoricalDtype)
        },
        positions=np.arange(1, len(frame) + 1),
        row_names=frame.index.to_numpy(dtype=object) if has_names else None,
    )


def _cells(series: pd.Series) -> np.ndarray:
    if series.dtype.kind in "iuf":
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
        # Long whole numbers are identifiers, which floats would merge.
        if series.dtype.kind == "f" or not (np.abs(values) >= 2**53).any():
            return values
    return np.array([as_cell(value) for value in series], dtype=object)
