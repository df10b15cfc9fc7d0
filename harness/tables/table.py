"""A table as it was read, and its columns as numbers or as categories."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.core.arrays import Bools, Floats, Ints
from harness.core.errors import InputError, require
from harness.tables.cells import (
    Cell,
    Name,
    as_cell,
    as_text,
    is_missing,
    key,
    level_key,
    listed,
    loose_key,
    quoted,
    quoted_list,
)
from harness.tables.limits import MAX_MAGNITUDE
from harness.tables.numbers import Decimals, Mark, is_censored, is_number, marks_in, readings

_LONG_CODE = re.compile(r"\s*\d{16,}\s*")


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Named columns, each an array of floats or of `Cell`s."""

    source: str
    columns: dict[str, np.ndarray]
    # Where a person finds each row, and what to call that number.
    positions: Ints
    unit: str = "row"
    row_names: np.ndarray | None = None
    # The mark that the user gave, and the one to assume for 1.234 when no cell settles it.
    decimal: Mark | None = None
    expects_point: bool = True
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _parsed: dict[str, Floats | None] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.positions)

    def take(self, rows: Bools | Ints) -> "Table":
        """A row may be taken many times, and its copies stay together."""
        return self._changed(
            columns={name: cells[rows] for name, cells in self.columns.items()},
            positions=self.positions[rows],
            row_names=None if self.row_names is None else self.row_names[rows],
        )

    def with_columns(self, columns: Mapping[str, np.ndarray]) -> "Table":
        return self._changed(columns={**self.columns, **columns})

    def noting(self, *notes: str) -> "Table":
        return self._changed(notes=(*self.notes, *notes))

    def _changed(self, **fields: Any) -> "Table":
        changed = replace(self, **fields)
        changed.__dict__["_decimals"] = self._decimals  # dropped cells still show the decimal mark
        return changed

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

    def texts(self, name: str) -> list[str]:
        """Tidy text, with "" for a missing value."""
        codes, cells = self._distinct(name)
        texts = ["" if is_missing(text) else text for text in map(as_text, cells)]
        return [texts[code] for code in codes]

    def is_blank(self, name: str) -> Bools:
        return self.categories(name)[0] < 0

    def decimal_notes(self) -> list[str]:
        return ["Decimal mark: comma."] if self._decimals.mark == "," else []

    def number_share(self, name: str) -> float:
        """The share of a column's filled cells that are numbers, censored ones included."""
        if self._plain(name) is not None:
            return 1.0
        codes, cells = self._distinct(name)
        counts = np.bincount(codes)
        numeric = np.array([is_number(cell) or is_censored(cell) for cell in cells])
        words = np.array([readings(cell) == (None, None) for cell in cells]) & ~numeric
        return float(counts[numeric].sum() / max(1, counts[numeric | words].sum()))

    def numbers(self, name: str, advice: str = "") -> Floats:
        """Finite numbers, with NaN for a missing value."""
        values = self._plain(name)
        if values is None:
            values = self._written(name, advice)
        if np.isinf(values).any():
            raise self.fault(name, np.isinf(values), "is infinite. Correct it, or leave it empty.")
        if (huge := np.abs(values) >= MAX_MAGNITUDE).any():
            raise self.fault(name, huge, f"is past the limit of {MAX_MAGNITUDE:g}.")
        return values + 0.0

    def categories(self, name: str) -> tuple[Ints, tuple[str, ...]]:
        """Each row's level (-1 if missing), and the levels in their commonest spelling.

        Numbers are sorted by value and words by their lower-case text, whatever the row order.
        """
        if self._holds_numbers(name):
            codes, values = pd.factorize(self.numbers(name), sort=True)
            return codes.astype(np.int64), tuple(map(as_text, values))
        texts = self.texts(name)
        keys = {text: level_key(text) for text in set(texts) - {""}}
        spelling: dict[str, str] = {}
        for text, _ in Counter(filter(None, texts)).most_common():
            spelling.setdefault(keys[text], text)
        code = {level: index for index, level in enumerate(sorted(spelling))}
        return (
            np.array([code[keys[text]] if text else -1 for text in texts], dtype=np.int64),
            tuple(spelling[level] for level in code),
        )

    def _holds_numbers(self, name: str) -> bool:
        """Whether a column of labels is numeric. Long numbers are codes that floats would merge."""
        cells = self._distinct(name)[1]
        return (
            all(readings(cell) != (None, None) for cell in cells)
            and any(map(is_number, cells))
            and not any(isinstance(cell, str) and _LONG_CODE.fullmatch(cell) for cell in cells)
        )

    def _distinct(self, name: str) -> tuple[Ints, list[Cell]]:
        codes, cells = pd.factorize(self.columns[name], use_na_sentinel=False)
        return codes, [as_cell(cell) for cell in cells]

    def _plain(self, name: str) -> Floats | None:
        if name not in self._parsed:
            self._parsed[name] = self._decimals.read_plain(self.columns[name])
        return self._parsed[name]

    def _written(self, name: str, advice: str) -> Floats:
        codes, cells = self._distinct(name)

        def refuse(flags: Sequence[bool], problem: str) -> None:
            if any(flags):
                raise self.fault(name, np.array(flags)[codes], problem)

        return self._decimals.read_written(cells, refuse, advice)[codes]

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
