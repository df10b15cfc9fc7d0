"""A table as it was read: named columns, and where a person finds each row."""

import difflib
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from harness.core.arrays import Bools, Ints
from harness.core.errors import InputError, require
from harness.tables.cells import (
    Name,
    as_text,
    counted,
    key,
    listed,
    loose_key,
    quoted,
    quoted_list,
    tallied,
)
from harness.tables.column import Column
from harness.tables.numbers import Decimals, Mark, is_number, is_placeholder, marks_in, readings
from harness.tables.rules import Declared, Rule

UNSAVED = "its formulas have no saved values: open the workbook in a spreadsheet, and save it"


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """`columns` holds arrays of floats or of `Cell`s, and `table[name]` reads one."""

    source: str
    columns: dict[str, np.ndarray]
    # Where a person finds each row, and what to call that number.
    positions: Ints
    unit: str = "row"
    row_names: np.ndarray | None = None
    has_header: bool = True
    # The mark that the user gave, and the one to assume for 1.234 when no cell settles it.
    decimal: Mark | None = None
    expects_point: bool = True
    declared: Mapping[str, Declared] = field(default_factory=dict)
    rules: Mapping[str, Rule] = field(default_factory=dict)
    # How the file is written; where the table differs from what a person sees in it; and doubts.
    notes: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _read: dict[str, Column] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, name: str) -> Column:
        if name not in self._read:
            cells, rule = self.columns[name], self.rules.get(name, Rule())
            declared = self.declared.get(name, Declared())
            if rule.as_written and len(declared.merged):
                cells = np.where(np.isin(self.positions, declared.merged), "", cells)
            self._read[name] = Column(
                cells=cells,
                rule=rule,
                declared=declared,
                decimals=self._decimals,
                fault=partial(self.fault, name),
            )
        return self._read[name]

    def changed(self, **fields: Any) -> "Table":
        changed = replace(self, **fields)
        changed.__dict__["_decimals"] = self._decimals  # dropped cells still show the decimal mark
        return changed

    def take(self, rows: Bools | Ints) -> "Table":
        """A row may be taken many times, and its copies stay together."""
        return self.changed(
            columns={name: cells[rows] for name, cells in self.columns.items()},
            positions=self.positions[rows],
            row_names=None if self.row_names is None else self.row_names[rows],
        )

    @property
    def copies(self) -> Ints:
        """Which copy of its row each row is, from 0."""
        return np.arange(len(self)) - np.searchsorted(self.positions, self.positions)

    def lookup(self, wanted: Name) -> str | None:
        """The column that `wanted` names, whatever its spacing and letter case."""
        text = as_text(wanted)
        if text in self.columns:
            return text
        for simplify in (key, loose_key):
            found = [name for name in self.columns if simplify(name) == simplify(text)]
            if len(found) == 1:
                return found[0]
        if isinstance(wanted, str | bool):
            return None
        # The command line hands over a column called 2.50 as the number 2.5.
        return next((name for name in self.columns if readings(name)[0] == wanted), None)

    def find(self, wanted: Name, purpose: str) -> str:
        if (name := self.lookup(wanted)) is not None:
            return name
        close = difflib.get_close_matches(as_text(wanted), list(self.columns), n=1)
        raise InputError(
            f"{self.source} has no column {quoted(as_text(wanted))} ({purpose}). "
            + (f"Did you mean {quoted(close[0])}? " if close else "")
            + f"Its columns are {quoted_list(self.columns, 20)}."
            + " If it has no header, set dataset.header_row=0."
            * (self.has_header and any(map(is_number, self.columns)))
        )

    def where(self, rows: Bools) -> str:
        positions = np.unique(self.positions[rows])
        return f"{self.unit}{'s' if len(positions) > 1 else ''} {listed(positions)}"

    def fault(self, name: str, rows: Bools, problem: str) -> InputError:
        """An error that quotes the first of these cells."""
        first, cells = int(np.argmax(rows)), len(np.unique(self.positions[rows]))
        others = f" ({cells:,} such cells: {self.where(rows)})" if cells > 1 else ""
        return InputError(
            f"{self.source}, {self.unit} {self.positions[first]}, column {quoted(name)}{others}: "
            f"{quoted(as_text(self.columns[name][first]))} {problem}"
        )

    def row_ids(self, column: str | None) -> tuple[str, ...]:
        names = self.row_names if column is None else self.columns[column]
        ids = list(map(str, self.positions.tolist()))
        if names is not None:
            ids = [as_text(name) or number for name, number in zip(names, ids, strict=True)]
        if (copies := self.copies).any():
            return tuple(f"{name} #{copy + 1}" for name, copy in zip(ids, copies, strict=True))
        return tuple(ids)

    def gaps(self, missing: Mapping[str, Bools], categories: Container[str] = ()) -> str:
        """Where these columns' missing values are, and what stands there.

        In `categories`, a word like NA may have been meant as a level.
        """
        found = []
        for name, rows in missing.items():
            if not rows.any():
                continue
            column = self[name]
            reasons = [UNSAVED] * column.declared.has_unsaved_formulas
            if written := column.written(rows):
                reasons.append(f"written {tallied(written, 4)}")
                if name in categories and any(map(is_placeholder, written)):
                    reasons.append(f"dataset.as_written=[{name}] makes that a value")
                elif set(written) & set(column.declared.missing_codes):
                    reasons.append(f"declared by the file, unless dataset.as_written=[{name}]")
            why = f" ({'; '.join(reasons)})" if reasons else ""
            found.append(f"{quoted(name)} in {self.where(rows)}{why}")
        return listed(found, separator="; ")

    def changes_to(self, name: str) -> list[str]:
        """What reading did to a column's values, apart from missing ones and spellings."""
        column, found = self[name], []
        undo = f"dataset.as_written=[{name}] turns that off"
        if not column.rule.as_written:
            if filled := np.isin(column.declared.merged, self.positions).sum():
                found.append(
                    f"Filled {counted(filled, 'cell')} of {quoted(name)} from the merged cells "
                    f"that cover them; {undo}."
                )
            if labels := column.declared.value_labels:
                pairs = listed(f"{code} is {quoted(label)}" for code, label in labels.items())
                found.append(f"{quoted(name)} has value labels: {pairs}; {undo}.")
        return found

    def decimal_notes(self) -> list[str]:
        return ["Decimal mark: comma."] if self._decimals.mark == "," else []

    @cached_property
    def _decimals(self) -> Decimals:
        return Decimals(self.decimal, marks_in(self.columns.values()), self.expects_point)


def check_header(source: str, names: Sequence[str]) -> None:
    counts = Counter(map(key, names))
    repeated = dict.fromkeys(name for name in names if counts[key(name)] > 1)
    require(
        not repeated,
        f"{source} has a duplicate header: {quoted_list(repeated)}. Give each column its own name.",
    )
