"""The text of one cell: how it is tidied, compared and quoted."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import SupportsInt

import numpy as np
import pandas as pd

# A column name or a label as the command line parses it: 2020, 0.5 and true arrive typed.
Name = bool | int | float | str
# A number that its file stored as one, or text. An empty cell is "".
Cell = float | str

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|\x00")
_PLAIN_QUOTES = str.maketrans("‘’“”", "''\"\"")
# "None" and "-" are real labels, and "Na" is sodium.
_MISSING = frozenset({"", "n/a", "#n/a", "nan", "null", "<na>", "\\n"})


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE).translate(_FULL_WIDTH))
    text = " ".join((text if text.isprintable() else _CONTROLS.sub("", text)).split())
    is_in_quotes = text.count("'") == 2 and text[0] == text[-1] == "'"
    return text[1:-1].strip() if is_in_quotes else text


def key(text: str) -> str:
    """Equal for texts that differ only in spacing, letter case or the style of quotes."""
    return tidy(text).casefold().translate(_PLAIN_QUOTES)


def loose_key(name: str) -> str:
    """Equal also for `body weight`, `body_weight` and R's `body.weight`."""
    return re.sub(r"(?<=\w)[ _.]+(?=\w)", "_", key(name))


def level_key(text: str) -> str:
    """Equal also for a word with and without a full stop."""
    folded = key(text)
    return folded[:-1] if folded.endswith(".") and folded[-2:-1].isalpha() else folded


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def is_missing(text: str) -> bool:
    return text in ("NA", "na") or text.lower() in _MISSING


def as_cell(value: object) -> Cell:
    """A value of a spreadsheet or a data frame as a number or as text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Integral) and abs(int(value)) > 2**53:
        return str(value)
    if isinstance(value, Real | Decimal):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def as_text(value: object) -> str:
    """Tidy text, in which the number 1.0 is "1"."""
    cell = as_cell(value)
    return tidy(cell) if isinstance(cell, str) else repr(cell + 0.0).removesuffix(".0")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], limit: int = 8, separator: str = ", ") -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return separator.join(texts[:limit]) + rest


def quoted_list(texts: Iterable[str], limit: int = 8) -> str:
    return listed(map(quoted, texts), limit)


def counted(number: SupportsInt, noun: str) -> str:
    return f"1 {noun}" if int(number) == 1 else f"{int(number):,} {noun}s"


def tallied(counts: Mapping[str, int], limit: int = 8) -> str:
    return listed((f"{quoted(text)} ({count:,})" for text, count in counts.items()), limit)
