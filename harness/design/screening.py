"""Columns that should worry a modeller: constants, identifiers, and perfect separation."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.design.coding import Design
from harness.design.variables import Category, Number
from harness.tables.cells import quoted, quoted_list
from harness.tables.limits import MAX_LEVELS
from harness.tables.table import Table

_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(id|cid|no|nr|index|row|number)\W*$)|[a-z]I[dD]$")
# Multiplications in one step of the search for separation, past which it is not tried.
_SEARCH_BUDGET = 2e9


def reason_to_leave_out(table: Table, name: str, is_categorical: bool) -> str | None:
    """Why a column that the user did not ask for by name is no predictor."""
    share = table.number_share(name)
    if share == 1 and not is_categorical:
        values = table.numbers(name)
        values = values[~np.isnan(values)]
        distinct = len(values) and 1 + (values != values[0]).any()
    else:
        codes, levels = table.categories(name)
        distinct, filled = len(levels), int((codes >= 0).sum())
        is_text = share < 0.5 and not is_categorical
        # Numbers among repeated words may be measurements among "not detected": never dropped.
        is_unique = distinct >= 0.9 * filled or (share == 0 and _has_many(distinct, filled))
        if is_text and distinct > 1 and is_unique:
            return (
                f"it looks like an identifier or free text, with {distinct:,} different values "
                f"such as {quoted(levels[0])} (dataset.id names the rows by a column)"
            )
    return {0: "it is empty", 1: "it is constant"}.get(int(distinct))


def _has_many(levels: int, rows: int) -> bool:
    return levels > MAX_LEVELS or levels > max(10, rows / 2)


def column_warnings(design: Design, predictors: pd.DataFrame) -> list[str]:
    values = design.values(predictors)
    constant = np.nanmin(values, axis=0) == np.nanmax(values, axis=0)
    warnings = [
        f"{quoted(design.columns[at])} is constant, so the data say nothing of its coefficient."
        for at in np.flatnonzero(constant)
    ]
    start = 0
    for variable in design.variables:
        if (isinstance(variable, Number) and _counts_rows(variable.column, values[:, start])) or (
            isinstance(variable, Category) and _has_many(len(variable.levels), len(values))
        ):
            warnings.append(
                f"{quoted(variable.column)} looks like an identifier, yet is a predictor. "
                "If it is one, give it as dataset.id or in dataset.exclude."
            )
        start += len(variable.names)
    return warnings


def _counts_rows(name: str, values: Floats) -> bool:
    if len(values) < 5 or (values != np.round(values)).any():
        return False
    distinct = len(np.unique(values))
    is_run = np.ptp(values) < 1.2 * len(values) or (np.diff(values) == 1).mean() > 0.7
    return distinct == len(values) and bool(is_run or _IDENTIFIER.search(name))


def separation_warnings(design: Design, predictors: pd.DataFrame, y: Ints) -> list[str]:
    consequence = "The prior, not the data, then limits the coefficients."
    values = design.values(predictors)
    by_class = [values[y == label] for label in range(y.max() + 1)]
    ranges = [(np.fmin.reduce(rows), np.fmax.reduce(rows)) for rows in by_class]
    rising = np.all([low[1] <= high[0] for low, high in pairwise(ranges)], axis=0)
    falling = np.all([low[0] >= high[1] for low, high in pairwise(ranges)], axis=0)
    # Both hold only for a constant. Ties at the boundary are quasi-complete separation.
    if alone := [design.columns[at] for at in np.flatnonzero(rising != falling)]:
        return [
            f"Perfect separation by {quoted_list(alone)}: the classes' values do not overlap, or "
            f"only touch. {consequence} Check that this does not give the label away."
        ]
    size = len(design.terms) + len(by_class)
    if max(len(y), size) * size**2 > _SEARCH_BUDGET:
        return []
    if _is_separable(design.learn(predictors).matrix(predictors), y):
        return [f"Perfect separation: together, the features split the classes. {consequence}"]
    return []


def _is_separable(x: Floats, y: Ints) -> bool:
    """Whether Newton's method on the logistic loss puts every row between its class's cutpoints."""
    x = x - x.mean(axis=0)
    x /= np.maximum(np.abs(x).max(axis=0), 1e-300)
    cuts = np.eye(y.max())
    above, below = y > 0, y < y.max()
    sides = np.block([[x[above], -cuts[y[above] - 1]], [-x[below], cuts[y[below]]]])
    point = np.zeros(sides.shape[1])
    for _ in range(30):
        margins = sides @ point
        if (margins > 0).all():
            return True
        wrong = 0.5 * (1 - np.tanh(margins / 2))
        curvature = (sides.T * (wrong * (1 - wrong))) @ sides + 1e-6 * np.eye(len(point))
        step = np.linalg.solve(curvature, sides.T @ wrong)
        if np.abs(step).max() < 1e-2:
            break
        point += step
    return False
