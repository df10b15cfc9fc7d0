"""From a workbook's sheets to a table, whatever the program that saved them."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from harness.core.errors import require
from harness.tables.cells import (
    Name,
    as_cell,
    as_text,
    counted,
    is_filled,
    key,
    quoted,
    quoted_list,
)
from harness.tables.layout import find_header, table_from_rows
from harness.tables.limits import MAX_BYTES, check_size
from harness.tables.remarks import SEARCHED_ROWS, Row
from harness.tables.rules import Declared
from harness.tables.table import Table


@dataclass
class Looks:
    """What a person sees in a sheet beside its values. Rows count from 1, and columns from 0."""

    # By the column of each merged cell's value: its first and last row.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    # By column: the rows whose numbers are shown as percentages.
    percent: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    unsaved_formula_columns: set[int] = field(default_factory=set)


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    values: Callable[[], Iterable[Sequence[object]]]
    looks: Callable[[], Looks]


def open_zip(content: bytes, source: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(part.file_size for part in archive.infolist())
    require(unpacked <= MAX_BYTES, f"{source} unpacks to more than {MAX_BYTES // 10**6} MB")
    return archive


def table_from_sheets(
    sheets: list[Sheet],
    source: str,
    expected: Sequence[str],
    wanted: Name | None,
    header_row: int | None,
) -> Table:
    chosen = _choose(sheets, source, expected, wanted, header_row)
    rows = list(_rows(chosen, source))
    width = max((len(row.cells) for row in rows), default=0)
    check_size(source, len(rows) - 1, width)
    rows = [Row(row.position, [*row.cells, *[""] * (width - len(row.cells))]) for row in rows]
    table, places = table_from_rows(rows, source, "row", expected, header_row)
    looks = chosen.looks()
    declared = {
        name: Declared(
            merged=_fill_down(table.columns[name], table.positions, looks.merged.get(place, [])),
            shows_percent=bool(np.isin(looks.percent.get(place, []), table.positions).any()),
            has_unsaved_formulas=place in looks.unsaved_formula_columns,
        )
        for name, place in places.items()
    }
    return replace(
        table,
        declared=declared,
        notes=(f"Sheet: {quoted(chosen.name)}.", *table.notes),
        changes=(*table.changes, *_hidden_notes(table, places, looks)),
    )


def _fill_down(
    cells: np.ndarray, positions: np.ndarray, spans: list[tuple[int, int]]
) -> np.ndarray:
    """Only a merged cell's first row holds its value. Returns the rows that were given it."""
    filled = np.zeros(len(cells), dtype=bool)
    for top, bottom in spans:
        start, stop = np.searchsorted(positions, [top, bottom + 1])
        if start < stop and positions[start] == top and is_filled(cells[start]):
            cells[start + 1 : stop], filled[start + 1 : stop] = cells[start], True
    return positions[filled]


def _hidden_notes(table: Table, places: dict[str, int], looks: Looks) -> Iterator[str]:
    rows = np.zeros(len(table), dtype=bool)
    for span in looks.hidden_rows:
        rows[slice(*np.searchsorted(table.positions, [span.start, span.stop]))] = True
    if rows.any():
        yield (
            f"Read {counted(rows.sum(), 'row')} that the sheet hides or filters out: "
            f"{table.where(rows)}. Delete those that should not count."
        )
    names = [name for name, at in places.items() if any(at in one for one in looks.hidden_columns)]
    if names:
        yield (
            f"Read {counted(len(names), 'column')} that the sheet hides: {quoted_list(names)}. "
            "dataset.exclude leaves a column out."
        )


def _rows(sheet: Sheet, source: str) -> Iterator[Row]:
    for position, values in enumerate(sheet.values(), 1):
        cells = [as_cell(value) for value in values]
        while cells and not is_filled(cells[-1]):
            cells.pop()
        if cells:
            check_size(source, position - 1, len(cells))
            yield Row(position, cells)


def _choose(
    sheets: list[Sheet],
    source: str,
    expected: Sequence[str],
    wanted: Name | None,
    header_row: int | None,
) -> Sheet:
    if wanted is not None:
        named = [sheet for sheet in sheets if key(sheet.name) == key(as_text(wanted))]
        numbered = [sheet for at, sheet in enumerate(sheets, 1) if str(at) == as_text(wanted)]
        require(
            named or numbered,
            f"{source} has no sheet {quoted(as_text(wanted))} (dataset.sheet). "
            f"Its sheets are {quoted_list(sheet.name for sheet in sheets)}.",
        )
        return (named or numbered)[0]
    fits = {}
    for sheet in sheets:
        if rows := list(islice(_rows(sheet, source), SEARCHED_ROWS + (header_row or 0))):
            at, found = find_header(rows, expected, header_row)
            fits[sheet] = (found, sheet.is_visible, at < len(rows) - 1, len(rows[at].cells) > 1)
    require(fits, f"{source} is empty")
    best = [sheet for sheet, fit in fits.items() if fit == max(fits.values())]
    require(
        len(best) == 1 or not fits[best[0]][0],
        f"{source} has several sheets that could hold the table: "
        f"{quoted_list(sheet.name for sheet in best)}. Choose one with dataset.sheet.",
    )
    return best[0]
