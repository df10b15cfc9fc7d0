"""The files of SPSS, Stata and SAS, by pyreadstat."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from harness.tables.cells import as_text
from harness.tables.frames import table_from_frame
from harness.tables.limits import MAX_CELLS, MAX_ROWS, check_size
from harness.tables.rules import Declared
from harness.tables.table import Table


def read_statistical(content: bytes, source: str, kind: str, encoding: str | None) -> Table:
    """`kind` is pyreadstat's name for the format."""
    import pyreadstat

    if kind == "xport" and len(content) % 80:
        raise ValueError("it was cut short")  # the library would return the rows that are left
    options: dict[str, Any] = {"encoding": encoding} if encoding and kind != "por" else {}
    if kind == "sav":
        options["user_missing"] = True  # keeps the codes, so that we can count them

    def read(**more: Any) -> Any:
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(content), **options, **more)

    about = read(metadataonly=True)[1]
    check_size(source, about.number_rows or 0, about.number_columns)
    # Not every file says how many rows it has. One row past the limit is enough to refuse it.
    frame, about = read(row_limit=min(MAX_ROWS, MAX_CELLS // max(1, about.number_columns)) + 1)
    table = table_from_frame(frame, source)
    declared = {
        name: _declared(
            frame[original],
            about.variable_value_labels.get(original, {}),
            about.missing_ranges.get(original, []),
        )
        for name, original in zip(table.columns, frame.columns, strict=True)
    }
    return replace(table, declared=declared)


def _declared(
    column: pd.Series, labels: Mapping[Any, str], missing: Sequence[Mapping[str, Any]]
) -> Declared:
    """Labels make categories only if every value has its own: a scale may label just its ends."""
    if not labels and not missing:
        return Declared()
    values = sorted(value for value in column.dropna().unique() if value != "")
    codes = [value for value in values if any(one["lo"] <= value <= one["hi"] for one in missing)]
    codes += [one["lo"] for one in missing if one["lo"] == one["hi"]]
    names = [as_text(labels.get(value)) for value in values if value not in codes]
    is_labelled = all(names) and len(set(names)) == len(names)
    return Declared(
        levels=tuple(names) if is_labelled else (),
        is_ordered=is_labelled and column.dtype.kind in "iuf",
        value_labels={
            as_text(value): as_text(labels[value])
            for value in values
            if is_labelled and value in labels
        },
        missing_codes=tuple(dict.fromkeys(map(as_text, codes))),
    )
