"""From the rows of a text file or a sheet to a table: its header and its columns."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from harness.core.errors import InputError, require
from harness.tables.cells import Cell, as_text, is_filled, listed, loose_key, quoted
from harness.tables.limits import check_size
from harness.tables.numbers import is_number
from harness.tables.remarks import SEARCHED_ROWS, Row, is_lone_text, skipped_note, without_remarks
from harness.tables.table import Table, check_header


class Header(NamedTuple):
    at: int
    names_found: int


def find_header(rows: Sequence[Row], expected: Sequence[str], header_row: int | None) -> Header:
    """The first row that is as wide as a header should be and has the most `expected` names."""
    wanted = set(map(loose_key, expected))

    def header(at: int) -> Header:
        names = [loose_key(as_text(cell).removeprefix("# ")) for cell in rows[at].cells]
        found = {name: column for column, name in enumerate(names) if name in wanted}
        return Header(at, sum(not _is_label(rows, at, column) for column in found.values()))

    if header_row == 0:  # where a header would go: below any title
        return Header(next((at for at, row in enumerate(rows) if not is_lone_text(row)), 0), 0)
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


def _check_is_header(rows: Sequence[Row], at: int, source: str, unit: str) -> None:
    """Numbers may be names, as in a spectrum, but not if the row passes for data."""
    first, below = rows[at], rows[at + 1 : at + SEARCHED_ROWS]
    if not below or not any(map(is_number, first.cells)):
        return

    def kinds(row: Row) -> list[bool]:
        return list(map(is_number, row.cells))

    def is_name(place: int, cell: Cell) -> bool:
        column = {as_text(row.cells[place]) for row in below if place < len(row.cells)}
        return is_filled(cell) and not is_number(cell) and as_text(cell) not in column

    # The target 3 may have been found in the midst of the data.
    is_amid_data = at > 0 and kinds(rows[at - 1]) == kinds(first) == kinds(below[0])
    if is_amid_data or not any(starmap(is_name, enumerate(first.cells))):
        raise InputError(
            f"{source} seems to have no header: {unit} {first.position} holds data "
            f"({quoted(listed(map(as_text, first.cells)))}). Set dataset.header_row=0 to call the "
            f"columns 1, 2, 3 and so on, or dataset.header_row={first.position} if these are names."
        )


def table_from_rows(
    rows: Sequence[Row],
    source: str,
    unit: str,
    expected: Sequence[str],
    header_row: int | None,
    *,
    separator: str | None = None,
) -> tuple[Table, dict[str, int]]:
    """The table, and each column's place in a row, from 0. `rows` holds no empty row."""
    require(rows, f"{source} is empty")
    at = find_header(rows, expected, header_row).at
    if header_row == 0:
        numbers = [str(place + 1) for place in range(_usual_width(rows[at:]))]
        rows = [*rows[:at], Row(0, numbers), *rows[at:]]
    require(at >= 0, f"{source} has nothing in {unit} {header_row} (dataset.header_row)")
    names = [as_text(cell) for cell in rows[at].cells]
    while not names[-1] and len(names) > 1:
        names.pop()
    names[0] = names[0].removeprefix("# ")
    if header_row is None:
        _check_is_header(rows, at, source, unit)
    # A first row of 1, 2, 3 is data, not a repeat of the names that we gave.
    body, skipped = without_remarks(
        rows[at + 1 :], names if header_row != 0 else ["?"] * len(names)
    )
    require(body, f"{source} has a header but no rows of data")
    notes = []
    changes = [
        *skipped_note(rows[:at], unit, "above the header" if header_row != 0 else "above the data"),
        *skipped_note(skipped, unit, "holding remarks, units or summaries"),
    ]

    width = len(rows[at].cells)
    if header_row != 0 and _has_row_names(body, width, separator):
        names, width = ["", *names], width + 1
    elif names[0] == "#" and all(len(row.cells) == width - 1 for row in body):
        names, width = names[1:], width - 1
    warnings = []
    norm = "most have" if header_row == 0 else f"the header ({unit} {rows[at].position}) has"
    for row in body:
        # Between spaces an empty cell leaves no trace, so a short row cannot be lined up.
        has_lost_cell = separator == " " and len(row.cells) < len(names)
        if has_lost_cell or any(map(is_filled, row.cells[width:])):
            raise InputError(
                f"{source}, {unit} {row.position} has {len(row.cells)} cells, but {norm} {width}. "
                "Put quotes around cells that hold the separator, or set dataset.separator or "
                "dataset.header_row."
            )
    if short := [row.position for row in body if len(row.cells) < len(names)]:
        warnings.append(
            f"{source} has fewer cells than its header in {unit} {listed(short)}. "
            "The last columns were taken to be the empty ones. If not, check dataset.separator."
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
        changes.append(f"Skipped the empty {unit} {listed(positions[gaps] + 1)} of {source}.")
    table = Table(
        source=source,
        columns={names[at]: cells[:, at] for at in kept},
        positions=positions,
        unit=unit,
        row_names=row_names,
        has_header=header_row != 0,
        notes=tuple(notes),
        changes=tuple(changes),
        warnings=tuple(warnings),
    )
    return table, {names[at]: at for at in kept}


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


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
