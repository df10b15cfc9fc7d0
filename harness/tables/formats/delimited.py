"""Delimited text: CSV in its dialects, TSV, and R's write.table."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

from harness.core.errors import InputError
from harness.tables.cells import key
from harness.tables.layout import find_header, table_from_rows
from harness.tables.limits import check_size
from harness.tables.remarks import SEARCHED_ROWS, Row
from harness.tables.table import Table

# In order of preference: the later ones turn up inside cells more often.
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
_FENCE = re.compile(r"```\w*\s*")
_WRAPPED = re.compile(r'"(?:[^"]|"")*"')
_DECLARATION = re.compile(r"""\s*"?sep=(\\t|.)"?[,;\t ]*""", re.IGNORECASE)


def read_delimited(
    text: str, source: str, expected: Sequence[str], separator: str | None, header_row: int | None
) -> Table:
    text = text.replace("\ufeff", "").replace("\x00", "").rstrip("\x1a")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    text = text.rstrip("\n")
    check_size(source, text.count("\n"), 1)
    lines = text.split("\n")
    if _FENCE.fullmatch(lines[0]) and _FENCE.fullmatch(lines[-1]):
        lines[0] = lines[-1] = ""
    if declared := _DECLARATION.fullmatch(lines[0]):
        separator = separator or declared[1].replace("\\t", "\t")
        lines[0] = ""
    if all(_WRAPPED.fullmatch(line) for line in lines if line):
        unwrapped = [line[1:-1].replace('""', '"') for line in lines]
        # A spreadsheet that opened a CSV file as one column saves each line as one cell.
        if not set(map(key, expected)) & set(map(key, unwrapped[:SEARCHED_ROWS])):
            lines = unwrapped
    separator = SEPARATORS.get(separator or "", separator) or _detect(lines, expected, header_row)
    if separator != " ":
        check_size(source, len(lines) - 1, text.count(separator) // len(lines) + 1)
    rows = _rows(lines, separator, source)
    table, _ = table_from_rows(rows, source, "line", expected, header_row, separator=separator)
    name = next((name for name, one in SEPARATORS.items() if one == separator), repr(separator))
    # Semicolons are the separator of the locales that write 1.234 for a thousand and more.
    return replace(
        table, notes=(f"Separator: {name}.", *table.notes), expects_point=separator != ";"
    )


def _detect(lines: list[str], expected: Sequence[str], header_row: int | None) -> str:
    sample = lines[: 2 * SEARCHED_ROWS + (header_row or 0)]

    def fit(separator: str) -> tuple[int, bool, float]:
        try:
            rows = _split(sample, separator)
        except csv.Error:
            rows = []
        if not rows:
            return -1, False, 0
        at, found = find_header(rows, expected, header_row)
        width = len(rows[at].cells)
        regular = sum(len(row.cells) - width in (0, 1) for row in rows[at:]) / len(rows)
        return found, width > 1, round(regular, 1)

    # Spaces are tried last, because splitting at them costs most and seldom helps.
    fits = {separator: fit(separator) for separator in "\t;,|"}
    best = max(fits, key=fits.__getitem__)
    is_settled = fits[best][1] and (fits[best][0] > 0 or fits[best][2] > 0.8)
    return " " if not is_settled and fit(" ") > fits[best] else best


def _rows(lines: list[str], separator: str, source: str) -> list[Row]:
    try:
        return _split(lines, separator, strict=True)
    except csv.Error as error:
        fault = error
    try:
        if any('\\"' in line for line in lines):  # R's way to write a quote inside a cell
            lines = [re.sub(r'\\"', '""', line) for line in lines]
            return _split(lines, separator, strict=True)
        # Text after a closing quote is harmless, unless a stray quote has swallowed whole rows.
        rows = _split(lines, separator)
        if not any("\n" in str(cell) for row in rows for cell in row.cells):
            return rows
    except csv.Error:
        pass
    raise InputError(f"{source}, {fault}. Look for a quote that is never closed.")


def _split(lines: list[str], separator: str, *, strict: bool = False) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    is_weka = _has_single_quotes(lines, separator)
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
        quotechar="'" if is_weka else '"',
        escapechar="\\" if is_weka else None,
    )
    rows, position = [], 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                rows.append(Row(position, cells))
            position = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {position}: {error}") from error
    return rows


def _has_single_quotes(lines: list[str], separator: str) -> bool:
    """As Weka writes. A spreadsheet's '1.5, with no closing quote, is something else."""
    marked = [line for line in lines if "'" in line or '"' in line]
    gap = re.escape(separator)
    cell = rf""" *+(?:'(?:[^'\\]|\\.|'')*+'|(?!['"])[^{gap}\\]*+)"""
    whole = re.compile(rf"{cell}(?:{gap}{cell})*+")
    return bool(marked) and all(map(whole.fullmatch, marked))
