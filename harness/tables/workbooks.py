"""Excel workbooks, .xlsx and .xls."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from harness.core.errors import InputError, require
from harness.tables.cells import Name, as_cell, as_text, key, quoted, quoted_list
from harness.tables.layout import SEARCHED_ROWS, Row, find_header, is_filled, table_from_rows
from harness.tables.limits import MAX_BYTES, check_size
from harness.tables.table import Table


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    values: Callable[[], Iterable[Sequence[object]]]


def read_workbook(
    content: bytes, source: str, expected: Sequence[str], sheet: Name | None, header_row: int | None
) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _xlsx(content, source) if content.startswith(b"PK") else _xls(content)
            chosen = _choose(sheets, source, expected, sheet, header_row)
            rows = list(_rows(chosen, source))
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds of error for a damaged file
        raise InputError(
            f"{source} cannot be read as an Excel workbook ({error}). If it has a password or "
            "comes from another program, save it as .xlsx or CSV."
        ) from error
    width = max((len(row.cells) for row in rows), default=0)
    check_size(source, len(rows) - 1, width)
    rows = [Row(row.position, [*row.cells, *[""] * (width - len(row.cells))]) for row in rows]
    table = table_from_rows(rows, source, "row", expected, header_row)
    return replace(table, notes=(f"Sheet: {quoted(chosen.name)}.", *table.notes))


def _xlsx(content: bytes, source: str) -> list[Sheet]:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    require(unpacked <= MAX_BYTES, f"{source} unpacks to more than {MAX_BYTES // 10**6} MB")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    return [
        Sheet(one.title, one.sheet_state == "visible", partial(one.iter_rows, values_only=True))
        for one in book.worksheets
    ]


def _xls(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def values(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return [Sheet(one.name, not one.visibility, partial(values, one)) for one in book.sheets()]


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
