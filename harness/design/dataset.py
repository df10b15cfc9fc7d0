"""A data set: labels and predictors, built from a table and the user's choices."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.core.files import digest
from harness.design import chemistry
from harness.design.cleaning import changes_to, spelling_warnings, with_rules
from harness.design.coding import Design
from harness.design.counts import expand_counts
from harness.design.endpoints import GAP, EndpointLabels, read_endpoints
from harness.design.labels import Labels, read_labels, without_labels
from harness.design.missing import usable_rows
from harness.design.recipe import Recipe
from harness.design.roles import find_roles, targets_in
from harness.design.screening import column_warnings, count_warnings, separation_warnings
from harness.design.terms import choose_terms, make_design
from harness.design.variables import Category, sources_of
from harness.models.logistic import Prior
from harness.tables.cells import Name, key, level_key, quoted, quoted_list
from harness.tables.table import Table

# A stratum with fewer rows cannot be shared among folds, and is no stratum.
_LEAST_STRATUM = 10


class Generator(Hashable, Protocol):
    """What drew a simulated data set."""

    @property
    def seed(self) -> int: ...

    def draw(self, random: np.random.Generator, rows: int) -> tuple[Floats, Ints]: ...

    def truth(self) -> dict[str, Floats]:
        """`beta`, and `intercept` or `cutpoint`, for the predictors as they are drawn."""

    def reloaded(self, seed: int) -> "Dataset":
        """Another data set like it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Clean rows: row i of every array is row i of `predictors`."""

    name: str
    predictors: pd.DataFrame
    design: Design
    y: Ints
    classes: tuple[str, ...]
    row_ids: tuple[str, ...]
    positions: Ints  # of each row in the table that was read
    fingerprint: str
    groups: Ints | None = None
    base_weights: Floats | None = None
    # With several endpoints, `labels` is rows × endpoints, and `y` is 1 if any label is.
    endpoints: tuple[str, ...] = ()
    endpoint_classes: tuple[tuple[str, ...], ...] = ()
    labels: Ints | None = None
    history: "Dataset | None" = None
    a0: float = 0.0  # what a historical row counts for
    generator: Generator | None = None
    prior: Prior = "normal"
    # The paper scales DILI once, over all rows, for leave-one-out too.
    scale_once_for_loo: bool = False
    rows_dropped: int = 0
    notes: tuple[str, ...] = ()
    # Those of the notes that say where the data differ from what the table shows.
    changes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def outcomes(self) -> list[str]:
        """The classes of a problem on these data: with endpoints, two for each."""
        names = [f"class {name!r}" for name in self.classes]
        return [f"{name} of {one!r}" for one in self.endpoints for name in names] or names

    def labelled(self, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each endpoint, or the one target: those of these rows that have a label, and it."""
        for column in [self.y] if self.labels is None else self.labels.T:
            tested = rows[column[rows] != GAP]
            yield tested, column[tested]

    def counts(self, rows: Ints | None = None) -> Ints:
        """Of each outcome, in these rows or in all."""
        each = self.labelled(np.arange(len(self.y)) if rows is None else rows)
        return np.concatenate([np.bincount(y, minlength=len(self.classes)) for _, y in each])

    @cached_property
    def strata(self) -> Ints:
        """What folds share out: the class, or the rarest endpoint in which a row is positive."""
        if self.labels is None:
            return self.y
        positive = (self.labels == 1)[:, np.argsort((self.labels == 1).sum(axis=0), kind="stable")]
        strata = (positive.argmax(axis=1) + 1) * self.y
        return np.where(np.bincount(strata)[strata] < _LEAST_STRATUM, 0, strata)

    def fresh(self, rows: int) -> Self:
        """More rows from the generator, in a stream of their own."""
        assert self.generator
        x, y = self.generator.draw(np.random.default_rng([self.generator.seed, 1]), rows)
        return replace(
            self,
            predictors=pd.DataFrame(x, columns=list(self.design.columns)),
            y=y,
            row_ids=tuple(map(str, range(1, rows + 1))),
            positions=np.arange(rows),
        )

    @cached_property
    def whole_fingerprint(self) -> str:
        """`fingerprint` is of the rows that are scored. This one is of the historical rows too."""
        return (
            digest(self.fingerprint, self.history.fingerprint) if self.history else self.fingerprint
        )

    def weight_warnings(self) -> list[str]:
        weights, is_expanded = self.base_weights, (np.diff(self.positions) == 0).any()
        if weights is None or is_expanded or weights.max() <= 1 or (weights % 1).any():
            return []
        return [
            f"The weights are whole numbers, and are rescaled to sum to the {len(weights):,} rows. "
            "If they count observations, give them as dataset.counts instead."
        ]

    @cached_property
    def units(self) -> Ints:
        """Rows with different numbers are independent: each row's group, or else its position."""
        return np.arange(len(self.y)) if self.groups is None else self.groups

    @cached_property
    def checksum(self) -> float:
        """A random projection, which unlike `fingerprint` hardly moves with a last bit."""
        weights = np.ones(len(self.y)) if self.base_weights is None else self.base_weights
        labels = self.y if self.labels is None else self.labels
        table = np.column_stack([self.design.values(self.predictors), labels, weights])
        scale = np.nanmax(np.abs(table), axis=0, initial=np.finfo(float).tiny)
        values = np.append(np.nan_to_num(table / scale, nan=2), np.log(scale))
        # Unlike Generator, RandomState keeps its stream in every release of NumPy.
        factors = np.random.RandomState(0).uniform(-1, 1, len(values))
        older = self.history.checksum / 2 if self.history else 0
        return math.fsum(values * (factors + np.sign(factors))) + older


def build_dataset(
    name: str, whole: Table, recipe: Recipe, *, group: Name | None, weight: Name | None
) -> Dataset:
    roles = find_roles(whole, recipe, group, weight)
    target, *others = targets = targets_in(roles)
    whole = expand_counts(with_rules(whole, recipe, roles), roles)
    wanted = whole if others else without_labels(whole, target, recipe.drop_labels)
    chosen, left_out = choose_terms(wanted, recipe, roles)
    usable = usable_rows(wanted, chosen, roles, recipe.missing)
    table = wanted if usable.rows.all() else wanted.take(usable.rows)
    lost = [] if others else _lost_classes(wanted, table, target)
    several = read_endpoints(table, targets, recipe) if others else None
    labels = several.overall if several else read_labels(table, target, recipe)
    y, classes = labels.y, labels.classes
    design = make_design(table, chosen, recipe, roles)
    predictors = design.predictors(table)
    groups = _groups(table, roles)
    weights = row_weights(table, roles)

    read = dict.fromkeys([*roles.values(), *sources_of(design.variables)])
    changes = (*table.changes, *changes_to(table, read), *labels.changes, *usable.changes)
    categories = [one.column for one in design.variables if isinstance(one, Category)]
    spelled = dict.fromkeys([*targets, *categories, roles.get("group", target)])
    names = [list(map(level_key, texts)) for texts in (design.columns, classes)]
    names += [list(map(level_key, targets))] if others else []
    every = several.values if several else y
    return Dataset(
        name=name,
        predictors=predictors,
        design=design,
        y=y,
        classes=classes,
        row_ids=table.row_ids(roles.get("id")),
        positions=table.positions,
        fingerprint=digest(design.values(predictors), every, names, design.terms, groups, weights),
        groups=groups,
        base_weights=weights,
        endpoints=tuple(targets) if several else (),
        endpoint_classes=several.classes if several else (),
        labels=several.values if several else None,
        rows_dropped=len(whole) - len(table),
        notes=(
            *table.notes,
            *table.decimal_notes(),
            *changes,
            *_notes(design, classes, groups),
            *(_endpoint_notes(targets, several) if several else ()),
        ),
        changes=changes,
        warnings=(
            *table.warnings,
            *left_out,
            *usable.warnings,
            *spelling_warnings(table, spelled),
            *(() if recipe.order else lost),  # an order has its own warning of them
            *labels.warnings,
            *(() if several else _lone_classes(table, labels)),
            *count_warnings(table, design, recipe, roles, y),
            *column_warnings(table, design, predictors, recipe),
            *_separation(design, predictors, targets, every.reshape(len(y), -1)),
        ),
    )


def _notes(design: Design, classes: tuple[str, ...], groups: Ints | None) -> Iterator[str]:
    if len(classes) == 2:
        yield f"The positive class is {quoted(classes[1])}."
    for one in design.variables:
        if isinstance(one, Category):
            yield f"{quoted(one.column)} is categorical: {quoted_list(one.levels)}."
    if percentages := design.reading.percentages:
        yield f"In percent, and read as fractions (12% is 0.12): {quoted_list(percentages)}."
    if groups is not None:
        yield f"The rows form {groups.max() + 1:,} groups, each kept within one fold."


def _endpoint_notes(targets: list[str], labels: EndpointLabels) -> Iterator[str]:
    if len(set(labels.classes)) > 1:
        pairs = zip(targets, labels.classes, strict=True)
        yield (
            "Positive means " + ", ".join(f"{quoted(c[1])} in {quoted(t)}" for t, c in pairs) + "."
        )
    if gaps := int((labels.values == GAP).sum()):
        yield f"{gaps:,} of {labels.values.size:,} labels are gaps, which mean untested."


def _separation(
    design: Design, predictors: pd.DataFrame, targets: list[str], labels: Ints
) -> Iterator[str]:
    for target, y in zip(targets, labels.T, strict=True):
        for warning in separation_warnings(design, predictors[y != GAP], y[y != GAP]):
            yield f"{quoted(target)}: " * (len(targets) > 1) + warning


def _lone_classes(table: Table, labels: Labels) -> Iterator[str]:
    for at in np.flatnonzero(np.bincount(labels.y) == 1):
        yield (
            f"Class {quoted(labels.classes[at])} has only {table.where(labels.y == at)}. "
            "If it is a slip or a code, list it in dataset.drop_labels or dataset.merge_labels."
        )


def _lost_classes(whole: Table, kept: Table, target: str) -> list[str]:
    if kept is whole:
        return []
    remaining = set(map(key, kept[target].categories()[1]))
    lost = [label for label in whole[target].categories()[1] if key(label) not in remaining]
    message = f"Dropping rows removed every row of class {quoted_list(lost)}."
    require(not lost or len(remaining) > 1, f"{message} A single class is left.")
    return [f"{message} dataset.missing=impute keeps rows that lack a predictor."] if lost else []


def row_weights(table: Table, roles: Mapping[str, str]) -> Floats | None:
    if (column := roles.get("weight")) is None:
        return None
    weights = table[column].numbers()
    if (weights < 0).any():
        raise table.fault(column, weights < 0, "is negative, which a weight cannot be.")
    require(weights.any(), f"{table.source}: every weight in {quoted(column)} is zero")
    return weights


def _groups(table: Table, roles: Mapping[str, str]) -> Ints | None:
    """Rows that share a group or a molecule, directly or through other rows, get one code."""
    groups = table[roles["group"]].categories()[0] if "group" in roles else None
    if "smiles" in roles:
        parents = chemistry.parents(table[roles["smiles"]].texts())
        molecules = np.unique([one.identity for one in parents if one], return_inverse=True)[1]
        if molecules.max() + 1 < len(table):
            groups = molecules if groups is None else _merged(groups, molecules)
    return None if groups is None else pd.factorize(groups)[0].astype(np.int64)


def _merged(first: Ints, second: Ints) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    offset = first.max() + 1
    size = offset + second.max() + 1
    links = coo_array((np.ones(len(first)), (first, second + offset)), shape=(size, size))
    return connected_components(links, directed=False)[1][first]
