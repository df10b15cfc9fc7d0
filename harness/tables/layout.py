"""From the rows of a text file or a sheet to a table: the header, the data, and the remarks."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harness.core.errors import InputError, require
from harness.tables.cells import Cell, as_text, listed, loose_key, quoted
from harness.tables.limits import check_size
from harness.tables.numbers import is_number
from harness.tables.table import Table, check_header

# The header is looked for among this many filled rows.
SEARCHED_ROWS = 100

_UNIT = re.compile(r"\(.+\)|\[.+\]|-+")
_SUMMARY = re.compile(r"(grand )?totals?:?|(sum|summe|gesamt|mean|average):?", re.IGNORECASE)


class Row(NamedTuple):
    position: int
    cells: Sequence[Cell]


class Header(NamedTuple):
    at: int
    names_found: int


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def find_header(rows: Sequence[Row], expected: Sequence[str], header_row: int | None) -> Header:
    """The first row that is as wide as a header should be and has the most `expected` names."""
    wanted = set(map(loose_key, expected))

    def header(at: int) -> Header:
        names = [loose_key(as_text(cell).removeprefix("# ")) for cell in rows[at].cells]
        found = {name: column for column, name in enumerate(names) if name in wanted}
        return Header(at, sum(not _is_label(rows, at, column) for column in found.values()))

    if header_row is not None:
        at = next((at for at, row in enumerate(rows) if row.position == header_row), None)
        return Header(-1, 0) if at is None else header(at)
    filled = [sum(map(is_filled, row.cells)) for row in rows[:SEARCHED_ROWS]]
    width = Counter(reversed(filled)).most_common(1)[0][0]
    wide = [at for at, count in enumerate(filled) if count > width / 2]
    best = max(map(header, wide), key=lambda one: one.names_found)
    # A line like "Outcome,toxic" above the header names the target too.
    for at in (at for at in wide if at > best.at):
        if any(map(is_number, rows[at].cells)):
            break
        has_numbers_below = at + 1 < len(rows) and any(map(is_number, rows[at + 1].cells))
        fits_better = abs(filled[at] - width) < abs(filled[best.at] - width)
        if fits_better and has_numbers_below and header(at).names_found == best.names_found:
            return header(at)
    return best


def _is_label(rows: Sequence[Row], at: int, column: int) -> bool:
    """Whether a cell like "toxic" is a value among the data, and so names no column."""
    if not any(map(is_number, rows[at].cells)):
        return False
    cell = rows[at].cells[column : column + 1]
    return sum(row.cells[column : column + 1] == cell for row in rows[:SEARCHED_ROWS]) > 1


def check_is_header(rows: Sequence[Row], source: str, unit: str) -> None:
    """Numbers may be names, as in a spectrum, but not if the row passes for data."""
    first, below = rows[0], rows[1:SEARCHED_ROWS]
    if not below or not any(map(is_number, first.cells)):
        return
    for at, cell in enumerate(first.cells):
        column = {as_text(row.cells[at]) for row in below if at < len(row.cells)}
        if is_filled(cell) and not is_number(cell) and as_text(cell) not in column:
            return
    raise InputError(
        f"{source} seems to have no header: {unit} {first.position} holds data "
        f"({quoted(listed(map(as_text, first.cells)))}). Add a row of column names, or if "
        f"these are the names set dataset.header_row={first.position}."
    )


def without_remarks(rows: Sequence[Row], names: Sequence[str]) -> tuple[list[Row], list[Row]]:
    """Set apart comments, units, repeats of the header, and totals and notes below the table."""
    if sum(map(bool, names)) < 2:
        return list(rows), []

    def is_lone_text(row: Row) -> bool:
        filled = [cell for cell in row.cells if is_filled(cell)]
        return len(filled) == 1 and not is_number(filled[0])

    def is_remark(row: Row) -> bool:
        first = row.cells[0]
        if isinstance(first, str) and first.startswith("#") and not first.startswith("#N/A"):
            return is_lone_text(row) or (first.startswith("# ") and len(row.cells) < len(names))
        last = row.cells[len(names) - 1] if len(row.cells) >= len(names) else ""
        return (
            isinstance(last, str)
            and last.strip() == names[-1]
            and [as_text(cell) for cell in row.cells[: len(names)]] == names
        )

    end = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        if not is_lone_text(rows[at]):
            break
        # A drug with no values is a row with missing values, unless it stands apart.
        stands_apart = rows[at].position > rows[at - 1].position + 1
        if stands_apart or (len(rows[at].cells) == 1 and " " in as_text(rows[at].cells[0])):
            end = at
    while end > 1 and _is_summary(rows[end - 1]):
        end -= 1
    remarks = [
        row for row in rows[:end] if is_remark(row) or (row is rows[0] and _holds_units(row))
    ]
    positions = {row.position for row in remarks}
    return [row for row in rows[:end] if row.position not in positions], [*remarks, *rows[end:]]


def _holds_units(row: Row) -> bool:
    texts = [text for text in map(as_text, row.cells) if text]
    return all(_UNIT.fullmatch(text) and not is_number(text) for text in texts)


def _is_summary(row: Row) -> bool:
    """A total of 0/1 labels would otherwise pass for a third class."""
    first, *rest = (as_text(cell) for cell in row.cells if is_filled(cell))
    return bool(_SUMMARY.fullmatch(first) and rest) and all(map(is_number, rest))


def table_from_rows(
    rows: Sequence[Row],
    source: str,
    unit: str,
    expected: Sequence[str],
    header_row: int | None,
    *,
    separator: str | None = None,
) -> Table:
    """`rows` holds no empty row."""
    require(rows, f"{source} is empty")
    at = find_header(rows, expected, header_row).at
    require(at >= 0, f"{source} has nothing in {unit} {header_row} (dataset.header_row)")
    names = [as_text(cell) for cell in rows[at].cells]
    while not names[-1] and len(names) > 1:
        names.pop()
    names[0] = names[0].removeprefix("# ")
    if header_row is None:
        check_is_header(rows[at:], source, unit)
    body, skipped = without_remarks(rows[at + 1 :], names)
    require(body, f"{source} has a header but no rows of data")
    notes = []
    reasons = {"above the header": rows[:at], "holding remarks, units or totals": skipped}
    for what, dropped in reasons.items():
        if dropped:
            places = listed(row.position for row in dropped)
            notes.append(f"Skipped {unit}{'s' * (len(dropped) > 1)} {places}, {what}.")

    width = len(rows[at].cells)
    if _has_row_names(body, width, separator):
        names, width = ["", *names], width + 1
    elif names[0] == "#" and all(len(row.cells) == width - 1 for row in body):
        names, width = names[1:], width - 1
    warnings = []
    for row in body:
        # Between spaces an empty cell leaves no trace, so a short row cannot be lined up.
        has_lost_cell = separator == " " and len(row.cells) < len(names)
        if has_lost_cell or any(map(is_filled, row.cells[width:])):
            raise InputError(
                f"{source}, {unit} {row.position} has {len(row.cells)} cells, but the header "
                f"({unit} {rows[at].position}) has {width}. Put quotes around cells that hold "
                "the separator, or set dataset.separator or dataset.header_row."
            )
    if short := [row.position for row in body if len(row.cells) < len(names)]:
        warnings.append(
            f"{source} has fewer cells than its header in {unit} {listed(short)}. "
            "The last columns were taken to be the empty ones."
        )
    check_size(source, len(body), width)
    cells = np.full((len(body), width), "", dtype=object)
    for index, row in enumerate(body):
        cells[index, : len(row.cells)] = row.cells[:width]
    names += [""] * (width - len(names))

    kept = [at for at, name in enumerate(names) if name or any(map(is_filled, cells[:, at]))]
    row_names = None
    if names[kept[0]] in ("", "Unnamed: 0") and len(kept) > 1:
        row_names = cells[:, kept.pop(0)]
        notes.append("The first column has no name, so it holds the rows' names.")
    names = [name or f"column {at}" for at, name in enumerate(names, 1)]
    check_header(source, [names[at] for at in kept])
    positions = np.array([row.position for row in body], dtype=np.int64)
    gaps = np.flatnonzero(np.diff(positions) > 1)
    if len(kept) == 1 and row_names is None and len(gaps):
        warnings.append(f"Skipped the empty {unit} {listed(positions[gaps] + 1)} of {source}.")
    return Table(
        source=source,
        columns={names[at]: cells[:, at] for at in kept},
        positions=positions,
        unit=unit,
        row_names=row_names,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _has_row_names(body: Sequence[Row], width: int, separator: str | None) -> bool:
    """R's write.table gives its column of row names no header."""
    if any(len(row.cells) != width + 1 for row in body):
        return False
    names = [as_text(row.cells[0]) for row in body]
    if not any(is_filled(row.cells[-1]) for row in body) or len(set(names)) < len(names):
        return False
    if separator != ",":
        return True
    # Rows also grow by one cell when an unquoted decimal comma splits a number in two.
    if all(name.isdecimal() for name in names):
        return all(int(a) < int(b) for a, b in pairwise(names))
    return not any(
        all(as_text(row.cells[at]).isdecimal() for row in body)
        and all(as_text(row.cells[at - 1]).lstrip("-").isdecimal() for row in body)
        for at in range(1, width + 1)
    )
