"""A data set: labels and predictors, built from a table and the user's choices."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.core.files import digest
from harness.design import chemistry
from harness.design.cleaning import changes_to, spelling_warnings, with_rules
from harness.design.coding import Design
from harness.design.counts import expand_counts
from harness.design.labels import Labels, read_labels, without_labels
from harness.design.missing import usable_rows
from harness.design.recipe import Recipe
from harness.design.screening import column_warnings, count_warnings, separation_warnings
from harness.design.terms import choose_terms, make_design
from harness.design.variables import Category, sources_of
from harness.models.logistic import Prior
from harness.tables.cells import Name, key, level_key, quoted, quoted_list
from harness.tables.table import Table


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
    prior: Prior = "normal"
    # The paper scales DILI once, over all rows, for leave-one-out too.
    scale_once_for_loo: bool = False
    rows_dropped: int = 0
    notes: tuple[str, ...] = ()
    # Those of the notes that say where the data differ from what the table shows.
    changes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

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
        table = np.column_stack([self.design.values(self.predictors), self.y, weights])
        scale = np.nanmax(np.abs(table), axis=0, initial=np.finfo(float).tiny)
        values = np.append(np.nan_to_num(table / scale, nan=2), np.log(scale))
        # Unlike Generator, RandomState keeps its stream in every release of NumPy.
        factors = np.random.RandomState(0).uniform(-1, 1, len(values))
        return math.fsum(values * (factors + np.sign(factors)))


def build_dataset(
    name: str, whole: Table, recipe: Recipe, *, group: Name | None, weight: Name | None
) -> Dataset:
    roles = _roles(whole, recipe, group, weight)
    target = roles["target"]
    whole = expand_counts(with_rules(whole, recipe, roles), roles)
    wanted = without_labels(whole, target, recipe.drop_labels)
    chosen, left_out = choose_terms(wanted, recipe, roles)
    usable = usable_rows(wanted, chosen, roles, recipe.missing)
    table = wanted if usable.rows.all() else wanted.take(usable.rows)
    lost = _lost_classes(wanted, table, target)
    labels = read_labels(table, target, recipe)
    y, classes = labels.y, labels.classes
    design = make_design(table, chosen, recipe, roles)
    predictors = design.predictors(table)
    groups = _groups(table, roles)
    weights = _weights(table, roles["weight"]) if "weight" in roles else None

    read = dict.fromkeys([*roles.values(), *sources_of(design.variables)])
    changes = (*table.changes, *changes_to(table, read), *labels.changes, *usable.changes)
    categories = [one.column for one in design.variables if isinstance(one, Category)]
    spelled = dict.fromkeys([target, *categories, roles.get("group", target)])
    names = [list(map(level_key, texts)) for texts in (design.columns, classes)]
    return Dataset(
        name=name,
        predictors=predictors,
        design=design,
        y=y,
        classes=classes,
        row_ids=table.row_ids(roles.get("id")),
        positions=table.positions,
        fingerprint=digest(design.values(predictors), y, names, design.terms, groups, weights),
        groups=groups,
        base_weights=weights,
        rows_dropped=len(whole) - len(table),
        notes=(*table.notes, *table.decimal_notes(), *changes, *_notes(design, classes, groups)),
        changes=changes,
        warnings=(
            *table.warnings,
            *left_out,
            *usable.warnings,
            *spelling_warnings(table, spelled),
            *(() if recipe.order else lost),  # an order has its own warning of them
            *labels.warnings,
            *_lone_classes(table, labels),
            *count_warnings(table, design, recipe, roles, y),
            *column_warnings(table, design, predictors, recipe),
            *separation_warnings(design, predictors, y),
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


def _lone_classes(table: Table, labels: Labels) -> Iterator[str]:
    for at in np.flatnonzero(np.bincount(labels.y) == 1):
        yield (
            f"Class {quoted(labels.classes[at])} has only {table.where(labels.y == at)}. "
            "If it is a slip or a code, list it in dataset.drop_labels or dataset.merge_labels."
        )


def _roles(table: Table, recipe: Recipe, group: Name | None, weight: Name | None) -> dict[str, str]:
    wanted = {
        "target": (recipe.target, "dataset.target"),
        "id": (recipe.id, "dataset.id"),
        "smiles": (_structures(table, recipe), "dataset.smiles"),
        "counts": (recipe.counts, "dataset.counts"),
        "trials": (recipe.trials, "dataset.trials"),
        "group": (group, "the groups of validation"),
        "weight": (weight, "the row weights"),
    }
    roles = {
        role: table.find(name, purpose)
        for role, (name, purpose) in wanted.items()
        if name is not None
    }
    for role, name in roles.items():
        require(
            role == "target" or name != roles["target"],
            f"{quoted(name)} is the target, so it cannot be the {role} column too",
        )
    counted = roles.get("counts") or roles.get("trials")
    require(
        counted is None or counted != roles.get("weight"),
        f"{quoted(counted or '')} counts observations, so it cannot weight them too",
    )
    return roles


def _structures(table: Table, recipe: Recipe) -> Name | None:
    """An SD file's structures are among the default predictors."""
    if any(one is not None for one in (recipe.smiles, recipe.features, recipe.formula)):
        return recipe.smiles
    excluded = set(map(table.lookup, recipe.exclude or ()))
    found = (name for name, one in table.declared.items() if one.holds_structures)
    return next((name for name in found if name not in excluded), None)


def _lost_classes(whole: Table, kept: Table, target: str) -> list[str]:
    if kept is whole:
        return []
    remaining = set(map(key, kept[target].categories()[1]))
    lost = [label for label in whole[target].categories()[1] if key(label) not in remaining]
    message = f"Dropping rows removed every row of class {quoted_list(lost)}."
    require(not lost or len(remaining) > 1, f"{message} A single class is left.")
    return [f"{message} dataset.missing=impute keeps rows that lack a predictor."] if lost else []


def _weights(table: Table, column: str) -> Floats:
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
