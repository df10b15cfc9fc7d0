"""Historical rows: a second table, read as the current one was, which is fitted but not scored."""

from dataclasses import replace

import numpy as np

from harness.core.arrays import Ints
from harness.core.errors import require
from harness.core.files import digest
from harness.design.cleaning import with_rules
from harness.design.counts import expand_counts
from harness.design.dataset import Dataset, row_weights
from harness.design.endpoints import GAP
from harness.design.formulas import Terms
from harness.design.labels import match_level, rows_with_labels
from harness.design.missing import usable_rows
from harness.design.recipe import Recipe
from harness.design.roles import find_roles, targets_in
from harness.design.variables import Category, sources_of
from harness.tables.cells import Name, counted, quoted_list
from harness.tables.table import Table


def check_discount(is_given: bool, a0: float | None) -> None:
    require(is_given or a0 is None, "dataset.a0 discounts dataset.historical, which is not set")
    require(
        not is_given or (a0 is not None and 0 <= a0 <= 1),
        f"dataset.historical needs dataset.a0, from 0 (ignore it) to 1 (count it fully), not {a0}",
    )


def with_history(
    current: Dataset, whole: Table, recipe: Recipe, a0: float, weight: Name | None = None
) -> Dataset:
    design = current.design
    roles = find_roles(whole, replace(recipe, id=None, exclude=None), None, weight)
    whole = expand_counts(with_rules(whole, recipe, roles), roles)
    targets = targets_in(roles)
    table = whole if current.endpoints else whole.take(~rows_with_labels(whole, targets[0], recipe))
    used = {name: table.find(name, "a predictor") for name in sources_of(design.variables)}
    categorical = {used[one.column] for one in design.variables if isinstance(one, Category)}
    terms = Terms([(name,) for name in used.values()], categorical)
    usable = usable_rows(table, terms, roles, recipe.missing)
    table = table.take(usable.rows)
    predictors, changes = design.read_new(table)
    classes = current.endpoint_classes or (current.classes,)
    labels = np.column_stack(
        [_labels(table, *pair, recipe) for pair in zip(targets, classes, strict=True)]
    )
    weights = row_weights(table, roles)
    history = replace(
        current,
        predictors=predictors,
        y=labels.max(axis=1),
        labels=labels if current.endpoints else None,
        row_ids=table.row_ids(None),
        positions=table.positions,
        fingerprint=digest(design.values(predictors), labels, weights),
        groups=None,
        base_weights=weights,
    )
    changes = [f"Historical rows: {change}" for change in (*usable.changes, *changes)]
    note = f"{counted(len(table), 'historical row')} from {table.source}: fitted, and never scored."
    return replace(
        current,
        history=history,
        a0=float(a0),
        notes=(*current.notes, note, *changes),
        changes=(*current.changes, *changes),
        warnings=(*current.warnings, *usable.warnings, *_overlap(current, history)),
    )


def _labels(table: Table, column: str, classes: tuple[str, ...], recipe: Recipe) -> Ints:
    """By the current table's classes, not all of which need occur."""
    codes, levels = table[column].categories()
    names: list[Name] = list(levels)
    for old, new in (recipe.merge_labels or {}).items():
        if (at := match_level(table[column].level_name(old), levels)) is not None:
            names[at] = table[column].level_name(new)
    places = [match_level(name, classes) for name in names]
    is_gap = (codes < 0) | rows_with_labels(table, column, recipe)
    unknown = np.isin(codes, [at for at, place in enumerate(places) if place is None]) & ~is_gap
    if unknown.any():
        problem = f"is not a class of the current table: {quoted_list(classes)}."
        raise table.fault(column, unknown, problem)
    return np.where(is_gap, GAP, np.array([place or 0 for place in places] + [GAP])[codes])


def _overlap(current: Dataset, history: Dataset) -> list[str]:
    """Equal predictors mean the same compound only where few rows are alike."""
    ours, theirs = (
        [row.tobytes() for row in current.design.values(each.predictors)]
        for each in (current, history)
    )
    seen = set(ours)
    shared = sum(row in seen for row in theirs)
    if not shared or len(seen) < 0.98 * len(ours):
        return []
    return [
        f"{counted(shared, 'historical row')} repeat the predictors of current rows. If they are "
        "the same observations, they count twice, and out-of-sample metrics are optimistic."
    ]
