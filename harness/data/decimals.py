"""Which decimal mark a table uses, and so what its columns' numbers are."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from harness.core.arrays import Floats
from harness.data.cells import Cell
from harness.data.numbers import Mark, is_censored, is_number, marks_shown, readings

_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-. ]*")
_MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*")
_SAMPLE = 200

# Told which cells have a problem, and what it is. It raises if any has.
Refuse = Callable[[Sequence[bool], str], None]


def marks_in(columns: Iterable[np.ndarray]) -> set[Mark]:
    sampled = (cells[:_SAMPLE] for cells in columns if cells.dtype == object)
    read = ([readings(cell) for cell in set(cells)] for cells in sampled)
    # A column with words in it, such as locants or version numbers, proves nothing.
    return marks_shown(pair for pairs in read if (None, None) not in pairs for pair in pairs)


@dataclass(frozen=True)
class Decimals:
    given: Mark | None  # by the user
    shown: set[Mark]  # by the table's cells
    expects_point: bool  # in 1.234, when no cell settles it

    @property
    def mark(self) -> Mark | None:
        """The mark of a column that shows none itself."""
        if self.given or len(self.shown) == 1:
            return self.given or next(iter(self.shown))
        return "." if self.expects_point and not self.shown else None

    def read_plain(self, cells: np.ndarray) -> Floats | None:
        """The quick way, for a column of nothing but numbers like -1.5e3."""
        if cells.dtype != object:
            return cells
        try:
            joined = "".join(cells)
            if not _PLAIN_NUMBERS.fullmatch(joined):
                return None
            if "." in joined and not self._points_are_decimal(cells):
                return None
            return np.where(cells == "", "nan", cells).astype(np.float64)
        except (TypeError, ValueError):
            return None

    def read_written(self, cells: Sequence[Cell], refuse: Refuse, advice: str) -> Floats:
        pairs = [readings(cell) for cell in cells]
        refuse(
            [is_censored(cell) for cell in cells],
            "is a censored value. Replace it with a number, or leave the column out.",
        )
        refuse([pair == (None, None) for pair in pairs], f"is not a number. {advice}".strip())
        percent = [isinstance(cell, str) and "%" in cell for cell in cells]
        if any(percent) and any(
            is_number(cell) and not flag for cell, flag in zip(cells, percent, strict=True)
        ):
            refuse(percent, "is a percentage among plain numbers. Write them all in one way.")
        if self.given:
            values = [pair[self.given == ","] for pair in pairs]
            refuse(
                [value is None for value in values],
                f"is not a number with a decimal mark of '{self.given}' (dataset.decimal).",
            )
            return np.array(values, dtype=np.float64)

        own = marks_shown(pairs)
        mark = next(iter(own)) if len(own) == 1 else None if own else self.mark
        twofold = [None not in (a, b) and a != b and not math.isnan(a or 0) for a, b in pairs]
        guessed = not own and not self.shown
        refuse(
            [
                flag and (mark is None or (guessed and "," in str(cell)))
                for cell, flag in zip(cells, twofold, strict=True)
            ],
            "could hold a decimal mark or a thousands separator. "
            "Set dataset.decimal=point or dataset.decimal=comma.",
        )
        values = [b if a is None or (mark == "," and b is not None) else a for a, b in pairs]
        return np.array(values, dtype=np.float64)

    def _points_are_decimal(self, cells: np.ndarray) -> bool:
        if self.given or self.mark == ".":
            return self.mark == "."
        return any("." in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)
