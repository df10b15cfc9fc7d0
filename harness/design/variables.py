"""The variables of a model. Each turns a table's cells into columns of floats, NaN if missing."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.design import chemistry
from harness.design.arithmetic import Expression, columns_of, evaluate, spelled
from harness.design.cleaning import PREDICTOR
from harness.design.labels import match_level, truth_values
from harness.tables.cells import level_key, listed, quoted, quoted_list, tallied
from harness.tables.limits import MAX_MAGNITUDE
from harness.tables.numbers import Side
from harness.tables.table import Table

_UNSEEN = -2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _OneColumn:
    column: str

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.column,)


@dataclass(frozen=True)
class Number(_OneColumn):
    # A column of 0 and 1, for which new rows may give false and true.
    is_flag: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return (self.column,)

    def read(self, table: Table) -> Floats:
        column = table[table.find(self.column, PREDICTOR)]
        if self.is_flag and column.number_share() == 0 and not column.value_labels:
            codes, levels = column.categories()
            if truths := truth_values(levels):
                return np.array([*truths, np.nan])[codes, None]
        return column.numbers()[:, None]


@dataclass(frozen=True)
class Censored(_OneColumn):
    """1 where a value lies beyond its bound, as >250 does."""

    side: Side

    @property
    def names(self) -> tuple[str, ...]:
        return (f"{self.column} {self.side} bound",)

    def read(self, table: Table) -> Floats:
        column = table[table.find(self.column, PREDICTOR)]
        return np.where(np.isnan(column.numbers()), np.nan, column.is_censored(self.side))[:, None]


@dataclass(frozen=True)
class Category(_OneColumn):
    """One indicator for every level. The design leaves out those that it does not need."""

    levels: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.column}={level}" for level in self.levels)

    def read(self, table: Table) -> Floats:
        indicators = np.vstack([np.eye(len(self.levels)), np.full(len(self.levels), np.nan)])
        return indicators[self._codes(table)]

    def respellings(self, table: Table) -> list[str]:
        """Which values were taken for a level that is spelled in another letter case."""
        texts = table[table.find(self.column, PREDICTOR)].texts()
        pairs = Counter(zip(texts, self._codes(table).tolist(), strict=True))
        read = [
            f"{tallied({text: count})} as {quoted(self.levels[at])}"
            for (text, at), count in pairs.items()
            if at >= 0 and text not in self.levels and level_key(text) == level_key(self.levels[at])
        ]
        is_worth_saying = read and not truth_values(self.levels)
        return [f"In {quoted(self.column)}, read {listed(read)}."] if is_worth_saying else []

    def _codes(self, table: Table) -> Ints:
        """Each row's level, or -1 if it is missing."""
        name = table.find(self.column, PREDICTOR)
        column = table[name]
        codes, found = column.categories()
        code_of = {label: code for code, label in column.value_labels.items()}

        def place(level: str) -> int:
            # A labelled file gives a value two names, and the model may know either.
            for text in (level, code_of.get(level, level)):
                at = match_level(text, self.levels)
                if at is not None and (not column.rule.keeps_case or self.levels[at] == text):
                    return at
            return _UNSEEN

        alike = np.array([*map(place, found), -1])[codes]
        # Among new rows that are all numbers, the levels "-" and "01" would be missing and 1.
        exact = pd.Index(self.levels).get_indexer(column.texts())
        places = np.where(exact >= 0, exact, alike)
        if (unseen := places == _UNSEEN).any():
            levels = quoted_list(self.levels)
            raise table.fault(name, unseen, f"is not a level seen in training: {levels}.")
        return places


@dataclass(frozen=True)
class Derived:
    """Arithmetic on the raw numbers, such as log(dose)."""

    expression: Expression

    @property
    def sources(self) -> tuple[str, ...]:
        return columns_of(self.expression)

    @property
    def names(self) -> tuple[str, ...]:
        return (spelled(self.expression),)

    def read(self, table: Table) -> Floats:
        columns = {name: table[table.find(name, PREDICTOR)].numbers() for name in self.sources}
        missing = np.isnan(list(columns.values())).any(axis=0)
        values = evaluate(self.expression, columns.__getitem__)
        undefined = ~(np.abs(values) < MAX_MAGNITUDE) & ~missing
        require(
            not undefined.any(),
            f"{table.source}: {quoted(self.names[0])} is undefined or infinite in "
            f"{table.where(undefined)}",
        )
        return np.where(missing, np.nan, values)[:, None]


@dataclass(frozen=True)
class Molecule(_OneColumn):
    """Descriptors of a SMILES column. A structure is never imputed."""

    rdkit: str

    @property
    def names(self) -> tuple[str, ...]:
        return chemistry.DESCRIPTORS

    def read(self, table: Table) -> Floats:
        column = table.find(self.column, PREDICTOR)
        if (installed := chemistry.rdkit_version()) != self.rdkit:
            log.warning("Descriptors were fitted with RDKit %s; this is %s.", self.rdkit, installed)
        parents = chemistry.parents(table[column].texts())
        bad = np.array([parent is None for parent in parents])
        if bad.any():
            raise table.fault(column, bad, "is not a valid SMILES.")
        return np.array([parent.descriptors for parent in parents if parent])


Variable = Number | Censored | Category | Derived | Molecule
KINDS: dict[str, Any] = {
    "number": Number,
    "censored": Censored,
    "category": Category,
    "derived": Derived,
    "molecule": Molecule,
}


def sources_of(variables: Iterable[Variable]) -> list[str]:
    """The user's columns that these variables read."""
    return list(dict.fromkeys(name for one in variables for name in one.sources))


def numeric_sources(variables: Iterable[Variable]) -> list[str]:
    return sources_of(one for one in variables if isinstance(one, Number | Derived))
