"""OpenDocument spreadsheets, by calamine."""

import io
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from harness.tables.formats.sheets import Looks, Sheet, open_zip
from harness.tables.limits import MAX_COLUMNS, check_size

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def ods_sheets(content: bytes, source: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with open_zip(content, source).open("content.xml") as xml:
        looks = _survey(xml, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        Sheet(
            one.name,
            one.visible == SheetVisibleEnum.Visible,
            partial(book.get_sheet_by_name(one.name).to_python, skip_empty_area=False),
            partial(looks.__getitem__, one.name),
        )
        for one in book.sheets_metadata
    ]


def _survey(xml: IO[bytes], source: str) -> dict[str, Looks]:
    """Each sheet's looks, which calamine lacks, and its size before calamine writes out repeats."""
    sheets, looks = {}, Looks()
    row, column, width, height, earlier = 1, 0, 0, 0, 0
    for _, element in iterparse(xml):
        tag = element.tag.removeprefix(_TABLE)
        is_hidden = element.get(_TABLE + "visibility") in ("collapse", "filter")
        if tag == "table-column":
            span = range(column, column := column + _count(element, "columns-repeated"))
            looks.hidden_columns += [span] * is_hidden
        elif tag == "table-row":
            span = range(row, row := row + _count(element, "rows-repeated"))
            looks.hidden_rows += [span] * is_hidden
            if filled := _add_cells(looks, element, span.start):
                width, height = max(width, filled), span[-1]
                # Calamine holds every sheet at once, so their cells count together.
                check_size(source, height - 1, width, other_cells=earlier)
            element.clear()
        elif tag == "table":
            sheets[element.get(_TABLE + "name", "")], looks = looks, Looks()
            earlier += width * height
            row, column, width = 1, 0, 0
    return sheets


def _add_cells(looks: Looks, row: Element, position: int) -> int:
    """Returns the row's width, up to its last filled cell."""
    at = width = 0
    for cell in row:
        span = range(at, at := at + _count(cell, "columns-repeated"))
        kind, is_formula = cell.get(_TYPE), _TABLE + "formula" in cell.attrib
        if kind or is_formula:
            width = at
        if (rows := _count(cell, "rows-spanned")) > 1:
            looks.merged[span.start].append((position, position + rows - 1))
        for column in span[:MAX_COLUMNS] if kind == "percentage" else ():
            looks.percent[column].append(position)
        if is_formula and not kind and not len(cell):
            looks.unsaved_formula_columns.add(span.start)
    return width


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
