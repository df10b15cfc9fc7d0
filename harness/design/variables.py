"""The variables of a model. Each turns a table's cells into columns of floats, NaN if missing."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.core.arrays import Floats
from harness.core.errors import require
from harness.design import chemistry
from harness.design.arithmetic import Expression, columns_of, evaluate, spelled
from harness.design.labels import match_level
from harness.tables.cells import quoted, quoted_list
from harness.tables.limits import MAX_MAGNITUDE
from harness.tables.table import Table

_PURPOSE = "a predictor of the model"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _OneColumn:
    column: str

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.column,)


@dataclass(frozen=True)
class Number(_OneColumn):
    @property
    def names(self) -> tuple[str, ...]:
        return (self.column,)

    def read(self, table: Table) -> Floats:
        return table.numbers(table.find(self.column, _PURPOSE))[:, None]


@dataclass(frozen=True)
class Category(_OneColumn):
    """One indicator for every level. The design leaves out those that it does not need."""

    levels: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.column}={level}" for level in self.levels)

    def read(self, table: Table) -> Floats:
        column = table.find(self.column, _PURPOSE)
        codes, found = table.categories(column)
        known = [match_level(level, self.levels) for level in found]
        unseen = np.isin(codes, [code for code, index in enumerate(known) if index is None])
        if unseen.any():
            levels = quoted_list(self.levels)
            raise table.fault(column, unseen, f"is not a level seen in training: {levels}.")
        indicators = np.eye(len(self.levels))[np.array(known, dtype=np.int64)]
        return np.vstack([indicators, np.full(len(self.levels), np.nan)])[codes]  # -1 is missing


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
        columns = {name: table.numbers(table.find(name, _PURPOSE)) for name in self.sources}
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
        column = table.find(self.column, _PURPOSE)
        if (installed := chemistry.rdkit_version()) != self.rdkit:
            log.warning("Descriptors were fitted with RDKit %s; this is %s.", self.rdkit, installed)
        parents = chemistry.parents(table.texts(column))
        bad = np.array([parent is None for parent in parents])
        if bad.any():
            raise table.fault(column, bad, "is not a valid SMILES.")
        return np.array([parent.descriptors for parent in parents if parent])


Variable = Number | Category | Derived | Molecule
KINDS: dict[str, Any] = {
    "number": Number,
    "category": Category,
    "derived": Derived,
    "molecule": Molecule,
}
