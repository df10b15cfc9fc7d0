"""Numbers as people write them: decimal commas, grouped thousands, percentages."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from harness.data.cells import Cell, is_missing, tidy

Mark = Literal[".", ","]

_NO_NUMBER = frozenset({"-", "--", "–", "—", ".", "?", "na", "n.a.", "missing"})
_MINUS = str.maketrans("−–‐‑’", "----'")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_CENSORED = re.compile(r"(?:[<>]=?|[≤≥~≈]) ?[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?")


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


def is_censored(cell: Cell) -> bool:
    return isinstance(cell, str) and _CENSORED.fullmatch(tidy(cell)) is not None


def is_number(cell: Cell) -> bool:
    return any(value is not None and not math.isnan(value) for value in readings(cell))
