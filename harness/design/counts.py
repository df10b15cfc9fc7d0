"""Rows that stand for many observations, expanded to one row for each."""

from collections.abc import Mapping

import numpy as np

from harness.core.arrays import Floats
from harness.core.errors import require
from harness.tables.cells import quoted
from harness.tables.limits import MAX_ROWS, check_size
from harness.tables.rules import Declared, Rule
from harness.tables.table import Table


def expand_counts(table: Table, roles: Mapping[str, str]) -> Table:
    """A row whose count is missing stays one row, to be refused or dropped like any other."""
    column = roles.get("counts") or roles.get("trials")
    if column is None:
        return table
    counts = _whole_numbers(table, column)
    total = np.nansum(counts)
    require(total > 0, f"{table.source}: every count in {quoted(column)} is zero or missing")
    require(
        total <= MAX_ROWS,
        f"{table.source}: {quoted(column)} adds up to {total:,.15g} observations, more than the "
        f"limit of {MAX_ROWS:,} rows",
    )
    check_size(f"{table.source}, with a row for each observation,", int(total), len(table.columns))
    rows = np.repeat(np.arange(len(table)), np.nan_to_num(counts, nan=1).astype(np.int64))
    expanded = table.take(rows)
    note = f"By {quoted(column)}, {len(table):,} rows stand for {int(total):,} observations."
    if "trials" in roles:
        target = roles["target"]
        events = _whole_numbers(table, target)
        if (events > counts).any():
            raise table.fault(target, events > counts, f"is more than its {quoted(column)}.")
        labels = np.where(np.isnan(events[rows]), np.nan, expanded.copies < events[rows])
        expanded = expanded.changed(
            columns=expanded.columns | {target: labels},
            rules={**table.rules, target: Rule()},
            declared={**table.declared, target: Declared()},
            changes=(*table.changes, *table.changes_to(target)),
        )
        note += f" Class '1' is the events that {quoted(target)} counts."
    return expanded.changed(notes=(*table.notes, note))


def _whole_numbers(table: Table, column: str) -> Floats:
    values = table[column].numbers()
    if (wrong := (values < 0) | (values % 1 > 0) | table[column].is_percent()).any():
        raise table.fault(column, wrong, "is no count: it must be a whole number, 0 or more.")
    return values
