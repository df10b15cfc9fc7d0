"""Excel workbooks: .xlsx by openpyxl, and .xls by xlrd."""

import io
import re
from collections.abc import Iterator
from functools import cache, partial
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from harness.tables.formats.sheets import Looks, Sheet, open_zip

# In a number format, a % in quotes or after a backslash is only printed: it scales nothing.
_LITERAL = re.compile(r'"[^"]*"|\\.')


@cache
def _is_percent(number_format: str | None) -> bool:
    return "%" in _LITERAL.sub("", number_format or "")


def xlsx_sheets(content: bytes, source: str) -> list[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    archive = open_zip(content, source)
    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}

    def sheet(one: Any) -> Sheet:
        one.reset_dimensions()  # some programs record a wrong size, which would cut rows off
        looks = Looks()

        def values() -> Iterator[list[object]]:
            for row in one.iter_rows():
                for cell in row:
                    if isinstance(cell.value, int | float) and _is_percent(_number_format(cell)):
                        looks.percent[cell.column - 1].append(cell.row)
                yield [cell.value for cell in row]

        def all_looks() -> Looks:
            with archive.open(paths[one.title]) as xml:
                return _add_xlsx_looks(looks, xml)

        return Sheet(one.title, one.sheet_state == "visible", values, all_looks)

    return [sheet(one) for one in reader.wb.worksheets]


def _number_format(cell: Any) -> str | None:
    try:
        return str(cell.number_format)
    except (IndexError, TypeError):  # some programs name a style that they never define
        return None


def _add_xlsx_looks(looks: Looks, xml: IO[bytes]) -> Looks:
    """openpyxl gives these only if it holds the whole sheet, with every cell of a merged range."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    row = 0
    for _, element in iterparse(xml):
        space, _, tag = element.tag.rpartition("}")
        if tag == "row":
            row = int(element.get("r", row + 1))
            if element.get("hidden") in ("1", "true"):
                looks.hidden_rows.append(range(row, row + 1))
            for at, cell in enumerate(element, 1):
                is_formula = cell.find(space + "}f") is not None
                # A formula whose saved value is empty text has the type "str".
                if is_formula and not cell.findtext(space + "}v") and cell.get("t") != "str":
                    column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else at
                    looks.unsaved_formula_columns.add(column - 1)
            element.clear()
        elif tag == "col" and element.get("hidden") in ("1", "true"):
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            looks.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            if left and top:
                looks.merged[left - 1].append((top, bottom))
    return looks


def xls_sheets(content: bytes, source: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), formatting_info=True)
    formats = {key: one.format_str for key, one in book.format_map.items()}
    percent = {
        at for at, one in enumerate(book.xf_list) if _is_percent(formats.get(one.format_key))
    }

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def values(sheet: Any) -> Iterator[list[object]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    def looks(sheet: Any) -> Looks:
        found = Looks(
            hidden_rows=[
                range(at + 1, at + 2) for at, one in sheet.rowinfo_map.items() if one.hidden
            ],
            hidden_columns=[
                range(at, at + 1) for at, one in sheet.colinfo_map.items() if one.hidden
            ],
        )
        for position, row in enumerate(sheet.get_rows(), 1):
            for at, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent:
                    found.percent[at].append(position)
        for top, bottom, left, _ in sheet.merged_cells:
            found.merged[left].append((top + 1, bottom))
        return found

    return [
        Sheet(one.name, not one.visibility, partial(values, one), partial(looks, one))
        for one in book.sheets()
    ]
