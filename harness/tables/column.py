"""A table's column, read by its rule as numbers or as categories."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.core.arrays import Bools, Floats, Ints
from harness.core.errors import InputError
from harness.tables.cells import Cell, as_cell, as_text, is_missing, key, level_key
from harness.tables.limits import MAX_MAGNITUDE
from harness.tables.numbers import (
    Decimals,
    Side,
    censoring,
    is_censored,
    is_number,
    is_placeholder,
    readings,
)
from harness.tables.rules import Declared, Rule

_LONG_CODE = re.compile(r"\s*\d{16,}\s*")


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    cells: np.ndarray  # floats, or `Cell`s
    rule: Rule
    declared: Declared
    decimals: Decimals
    # Makes the error for a problem in some rows.
    fault: Callable[[Bools, str], InputError]

    def written(self, rows: Bools | None = None) -> Counter[str]:
        """How often each text stands in these rows, before any rule is applied."""
        return _tally(*_distinct(self.cells if rows is None else self.cells[rows]))

    def texts(self) -> list[str]:
        """Tidy text, with "" for a missing value."""
        texts = self._texts
        return [texts[code] for code in self._distinct[0]]

    def is_missing(self, as_numbers: bool, advice: str = "") -> Bools:
        """A dash is missing among numbers, and a level among words."""
        return np.isnan(self.numbers(advice)) if as_numbers else self.categories()[0] < 0

    def holds_words(self) -> bool:
        return self.number_share() == 0 and not all(map(is_placeholder, self._distinct[1]))

    def is_percent(self) -> bool:
        if self._plain is not None:
            return self.declared.shows_percent
        return self.declared.shows_percent or any("%" in text for text in self._texts)

    def is_censored(self, side: Side | None = None) -> Bools:
        """On that side, or on any."""
        if self._plain is not None:
            return np.zeros(len(self.cells), dtype=bool)
        codes, cells = self._distinct
        sides = (censoring(cell)[0] for cell in cells)
        return np.array([one is not None and side in (None, one) for one in sides])[codes]

    def number_share(self) -> float:
        """The share of the filled cells that are numbers, censored ones included."""
        if self.value_labels:
            return 0.0
        if self._plain is not None:
            return 1.0
        codes, cells = self._distinct
        counts = np.bincount(codes)
        numeric = np.array([is_number(cell) or is_censored(cell) for cell in cells])
        words = np.array([readings(cell) == (None, None) for cell in cells]) & ~numeric
        return float(counts[numeric].sum() / max(1, counts[numeric | words | self._kept].sum()))

    def numbers(self, advice: str = "") -> Floats:
        """Finite numbers, with NaN for a missing value. A labelled code is its number."""
        if self._plain is None:
            self._refuse(self._kept, f"is not a number. {advice}".strip())
        return self._numbers(advice)

    def categories(self) -> tuple[Ints, tuple[str, ...]]:
        """Each row's level (-1 if missing), and the levels in their commonest spelling.

        Numbers are sorted by value and words by their lower-case text, whatever the row order.
        """
        return self._categories

    def merged_spellings(self) -> list[Counter[str]]:
        """The spellings of each level that has more than one."""
        (codes, levels), at = self._categories, self._first_rows
        spellings: list[Counter[str]] = [Counter() for _ in levels]
        for text, code, count in zip(
            self._texts, codes[at], np.bincount(self._distinct[0]), strict=True
        ):
            if code >= 0:
                spellings[code][text] += int(count)
        return [one for one in spellings if len(one) > 1]

    def level_name(self, wanted: object) -> str:
        """The user may name a labelled value by its code."""
        text = as_text(wanted)
        return text if text in self.value_labels.values() else self.value_labels.get(text, text)

    @property
    def missing_codes(self) -> tuple[str, ...]:
        declared = () if self.rule.as_written else self.declared.missing_codes
        return tuple(dict.fromkeys((*self.rule.missing_codes, *declared)))

    @property
    def declared_levels(self) -> tuple[str, ...]:
        return () if self.rule.as_written and self.declared.value_labels else self.declared.levels

    @property
    def value_labels(self) -> dict[str, str]:
        return {} if self.rule.as_written else dict(self.declared.value_labels)

    @cached_property
    def _coded(self) -> np.ndarray:
        """The cells, with those that hold a missing code emptied."""
        if not (codes := self.missing_codes):
            return self.cells
        keys = set(map(key, codes))
        named = {self.decimals.value(text) for text in self.rule.named}
        values = {readings(code)[0] for code in codes} - named - {None}
        plain = None if self.value_labels else self.decimals.read_plain(self.cells)
        if plain is not None:
            empty = "" if self.cells.dtype == object else np.nan
            return np.where(np.isin(plain, np.array([*values], float)), empty, self.cells)

        def is_code(cell: Cell) -> bool:
            names = {as_text(cell), self.level_name(cell)}
            is_listed = self.decimals.value(cell) in values or keys & set(map(key, names))
            return bool(is_listed) and names.isdisjoint(self.rule.named)

        at, cells = _distinct(self.cells)
        return np.where(np.array([*map(is_code, cells)])[at], "", self.cells.astype(object))

    @cached_property
    def _distinct(self) -> tuple[Ints, list[Cell]]:
        return _distinct(self._coded)

    @cached_property
    def _first_rows(self) -> Ints:
        return np.unique(self._distinct[0], return_index=True)[1]

    @cached_property
    def _kept(self) -> list[bool]:
        """For each distinct cell: whether it is a word like NA that here is a value."""
        if not self.rule.as_written and not self.rule.named:
            return [False] * len(self._distinct[1])
        return [
            bool(text)
            and (self.rule.as_written or text in self.rule.named)
            and is_placeholder(text)
            for text in map(as_text, self._distinct[1])
        ]

    @cached_property
    def _texts(self) -> list[str]:
        labels, texts = self.value_labels, map(as_text, self._distinct[1])
        return [
            "" if is_missing(text) and not is_kept else labels.get(text, text)
            for text, is_kept in zip(texts, self._kept, strict=True)
        ]

    @cached_property
    def _plain(self) -> Floats | None:
        return self.decimals.read_plain(self._coded)

    def _numbers(self, advice: str = "") -> Floats:
        values = self._plain
        if values is None:
            codes, cells = self._distinct
            if self.rule.at_bound:
                cells = [censoring(cell)[1] for cell in cells]
            values = self.decimals.read_written(cells, self._refuse, advice)[codes]
        if np.isinf(values).any():
            raise self.fault(np.isinf(values), "is infinite. Correct it, or leave it empty.")
        if (huge := np.abs(values) >= MAX_MAGNITUDE).any():
            raise self.fault(huge, f"is past the limit of {MAX_MAGNITUDE:g}.")
        return values + 0.0

    def _refuse(self, flags: Sequence[bool], problem: str) -> None:
        if any(flags):
            raise self.fault(np.array(flags)[self._distinct[0]], problem)

    @cached_property
    def _categories(self) -> tuple[Ints, tuple[str, ...]]:
        codes, texts, rule = self._distinct[0], self._texts, self.rule
        keys: list[tuple[float, str, str]]
        if self._holds_numbers():
            values = self._numbers()[self._first_rows].tolist()
            texts = [
                text if is_kept or (rule.as_written and text) else as_text(value)
                for text, value, is_kept in zip(texts, values, self._kept, strict=True)
            ]
            keys = [
                (-np.inf if is_kept else value, "", text)
                for text, value, is_kept in zip(texts, values, self._kept, strict=True)
            ]
        else:
            keys = [(0, level_key(text), text if rule.keeps_case else "") for text in texts]
        key_of = dict(zip(texts, keys, strict=True))
        spelling: dict[tuple[float, str, str], str] = {}
        for text, _ in _tally(codes, texts, str).most_common():
            spelling.setdefault(key_of[text], text)
        level = {one: at for at, one in enumerate(sorted(spelling))}
        levels = np.array([level[key_of[text]] if text else -1 for text in texts], dtype=np.int64)
        return levels[codes], tuple(spelling[one] for one in level)

    def _holds_numbers(self) -> bool:
        """Whether a column of labels is numeric. Long numbers are codes that floats would merge."""
        cells = self._distinct[1]
        return (
            not self.value_labels
            and all(readings(cell) != (None, None) for cell in cells)
            and any(map(is_number, cells))
            and not any(isinstance(cell, str) and _LONG_CODE.fullmatch(cell) for cell in cells)
        )


def _distinct(cells: np.ndarray) -> tuple[Ints, list[Cell]]:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, [as_cell(cell) for cell in distinct]


def _tally(
    codes: Ints, cells: Sequence[Cell], spell: Callable[[Cell], str] = as_text
) -> Counter[str]:
    counts: Counter[str] = Counter()
    for text, count in zip(map(spell, cells), np.bincount(codes).tolist(), strict=True):
        counts[text] += count
    del counts[""]
    return counts
