"""Numbers as people write them, and which decimal mark a table uses."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.core.arrays import Floats
from harness.tables.cells import Cell, is_missing, tidy

Mark = Literal[".", ","]
Side = Literal["below", "above", "near"]
# Told which cells have a problem, and what it is. It raises if any has.
Refuse = Callable[[Sequence[bool], str], None]

_NO_NUMBER = frozenset({"-", "--", "–", "—", ".", "?", "na", "n.a.", "missing"})
_MINUS = str.maketrans("−–‐‑’", "----'")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_CENSORED = re.compile(r"(?P<sign>[<>]=?|=[<>]|[≤≥⩽⩾~≈]) ?(?P<bound>.+)")
_SIDES: dict[str, Side] = {**dict.fromkeys("<≤⩽", "below"), **dict.fromkeys(">≥⩾", "above")}
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-. ]*")
_MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*")
_SAMPLE = 200


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
    in_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:{grouped}|{in_lakhs}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"(?P<number>[+-]?(?:{digits})(?:[eE][+-]?\d+)?)(?P<percent> ?%)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def readings(cell: Cell) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma. NaN is missing; None, no number."""
    if not isinstance(cell, str):
        return cell, cell
    text = tidy(cell)
    if is_missing(text) or text.lower() in _NO_NUMBER:
        return math.nan, math.nan
    # A spreadsheet keeps a number as text by a leading apostrophe, or as ="1.5".
    text = text.translate(_MINUS).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _INFINITY.fullmatch(text):
        return math.inf, math.inf
    return _read(text, "."), _read(text, ",")


def _read(text: str, mark: Mark) -> float | None:
    match = _GRAMMARS[mark].fullmatch(text)
    if match is None:
        return None
    plain = match["number"].translate(_TO_PLAIN[mark])
    if not match["percent"]:
        return float(plain)
    return float(plain) / 100 if "e" in plain.lower() else float(plain + "e-2")


def marks_shown(pairs: Iterable[tuple[float | None, float | None]]) -> set[Mark]:
    """The decimal marks proved by cells that can be read in only one way."""
    return {
        "." if comma is None else ","
        for point, comma in pairs
        if (point is None) != (comma is None)
    }


def censoring(cell: Cell) -> tuple[Side | None, Cell]:
    """The side of its bound on which a value like >250 lies, and that bound."""
    match = _CENSORED.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    if match is None or not is_number(match["bound"]):
        return None, cell
    return _SIDES.get(match["sign"].strip("="), "near"), match["bound"]


def is_censored(cell: Cell) -> bool:
    return censoring(cell)[0] is not None


def is_placeholder(cell: Cell) -> bool:
    """Whether the cell is empty, or holds a word or a dash that stands for no number."""
    value = readings(cell)[0]
    return value is not None and math.isnan(value)


def is_number(cell: Cell) -> bool:
    return any(value is not None and not math.isnan(value) for value in readings(cell))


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

    def value(self, cell: Cell) -> float | None:
        """One cell's number, by the table's mark where it can be read in two ways."""
        point, comma = readings(cell)
        return comma if point is None or (self.mark == "," and comma is not None) else point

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
            "is a censored value. Set dataset.censored=bound to take a predictor at its bound, "
            "or dataset.censored=indicator to add a feature that marks such rows too.",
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
