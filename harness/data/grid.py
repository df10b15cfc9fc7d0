"""From the rows of a text file or a sheet to a table."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from harness.core.errors import InputError, require
from harness.data.cells import as_text, listed
from harness.data.layout import Row, check_is_header, find_header, is_filled, without_remarks
from harness.data.limits import check_size
from harness.data.table import Table, check_header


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
