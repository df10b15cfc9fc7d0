"""Columns that should worry a modeller: constants, identifiers, codes, counts and separation."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import InputError
from harness.design.coding import Design
from harness.design.recipe import Recipe
from harness.design.variables import Category, Number, numeric_sources
from harness.tables.cells import as_text, quoted, quoted_list, tallied
from harness.tables.limits import MAX_LEVELS
from harness.tables.table import UNSAVED, Table

_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])([acs]?id|cas(rn)?|barcode|accession)\W*$|pubchem|chembl|chemspider|drugbank)"
    r"|[a-z]I[dD]$"
)
_NUMBERING = re.compile(
    r"(^|[\W_])(no|nr|index|row|number|animal|subject|patient|sample)\W*$", re.I
)
_COUNTS = re.compile(r"n|counts?|freq(uency)?", re.IGNORECASE)
_TRIALS = re.compile(
    r"(n|no|number)?[\W_]*(n|tested|total|trials|exposed|treated|animals|examined|(group.?)?size|at.?risk)",
    re.I,
)
_NINES = (99, 999, 9999, 99999, 999999, 99.9, 99.99, 999.9, 999.99, 9999.9)
_CODES = [-9, *(sign * code for sign in (1, -1) for code in (*_NINES, 88, 777, 888, 8888))]
# Multiplications in one step of the search for separation, past which it is not tried.
_SEARCH_BUDGET = 2e9
WIDE_ADVICE = " For more features than events, try model=horseshoe."


def reason_to_leave_out(table: Table, name: str, is_categorical: bool) -> str | None:
    """Why a column that the user did not ask for by name is no predictor."""
    share = table[name].number_share()
    if share == 1 and not is_categorical:
        values = table[name].numbers()
        values = values[~np.isnan(values)]
        distinct = len(values) and 1 + (values != values[0]).any()
    else:
        codes, levels = table[name].categories()
        distinct, filled = len(levels), int((codes >= 0).sum())
        is_text = share < 0.5 and not is_categorical
        # Numbers among repeated words may be measurements among "not detected": never dropped.
        is_unique = distinct >= 0.9 * filled or (share == 0 and _has_many(distinct, filled))
        if is_text and distinct > 1 and is_unique:
            return (
                f"it looks like an identifier or free text, with {distinct:,} different values "
                f"such as {quoted(levels[0])}. Give it as dataset.id or in dataset.exclude."
            )
        if distinct == 1 and (merged := table[name].merged_spellings()):
            return (
                f"it is constant once {tallied(merged[0])} are merged. "
                f"If they differ, set dataset.as_written=[{name}]."
            )
    if distinct == 0 and table[name].declared.has_unsaved_formulas:
        return f"{UNSAVED}. Or list it in dataset.exclude."
    reason = {0: "it is empty", 1: "it is constant"}.get(int(distinct))
    return reason and f"{reason}. List it in dataset.exclude."


def _has_many(levels: int, rows: int) -> bool:
    return levels > MAX_LEVELS or levels > max(10, rows / 2)


def column_warnings(
    table: Table, design: Design, predictors: pd.DataFrame, recipe: Recipe
) -> Iterator[str]:
    values = design.values(predictors)
    constant = np.nanmin(values, axis=0) == np.nanmax(values, axis=0)
    for at in np.flatnonzero(constant):
        yield (
            f"{quoted(design.columns[at])} is constant, so the data say nothing of its "
            "coefficient. Leave it out with dataset.exclude."
        )
    chosen = {table.lookup(name) for name in recipe.features or ()}
    for one in (one for one in design.variables if chosen.isdisjoint(one.sources)):
        if (isinstance(one, Number) and _names_rows(table, one.column)) or (
            isinstance(one, Category) and _has_many(len(one.levels), len(values))
        ):
            yield (
                f"{quoted(one.column)} looks like an identifier, yet is a predictor. If it is one, "
                "give it as dataset.id or in dataset.exclude. If not, name it in dataset.features."
            )
    for name in numeric_sources(design.variables):
        if not table[name].rule.as_written and (codes := _sentinels(table[name].numbers())):
            yield (
                f"{quoted(name)} holds {tallied(codes)}, far from its other values. If that means "
                f"missing, set dataset.missing_codes=[{','.join(codes)}]. If not, set "
                f"dataset.as_written=[{name}]."
            )


def _names_rows(table: Table, name: str) -> bool:
    values = table[name].numbers()[table.copies == 0]
    values = values[~np.isnan(values)]
    if len(values) < 5 or (values != np.round(values)).any():
        return False
    distinct = len(np.unique(values))
    if _IDENTIFIER.search(name) and distinct > min(10, len(values) - 1):
        return True
    is_run = np.ptp(values) < 1.2 * len(values) or (np.diff(values) == 1).mean() > 0.7
    is_long = len(values) >= 20 and np.median(values) >= 10_000 and (values % 10 > 0).mean() > 0.5
    return distinct == len(values) and bool(is_run or is_long or _NUMBERING.search(name))


def _sentinels(values: Floats) -> dict[str, int]:
    """Values such as -999 that lie far from the rest, or are the only negative ones."""
    is_code = np.isin(values, _CODES)
    # These two are ordinary numbers, except beside a flag or a positive measurement.
    others = values[~is_code & ~np.isnan(values)]
    if np.isin(others, (0, 1, 2, 9)).all() and len(np.unique(others)) == 3:
        is_code |= values == 9
    if (others == -1).sum() > 1 and (others[others != -1] > 0).all() and (others % 1).any():
        is_code |= values == -1
    rest = values[~is_code & ~np.isnan(values)]
    if not len(rest):
        return {}
    low, high = rest.min(), rest.max()
    codes, counts = np.unique(values[is_code], return_counts=True)
    return {
        as_text(code): int(count)
        for code, count in zip(codes, counts, strict=True)
        if max(low - code, code - high) > high - low or code < 0 <= low
    }


def count_warnings(
    table: Table, design: Design, recipe: Recipe, roles: Mapping[str, str], y: Ints
) -> Iterator[str]:
    """Signs that the rows are groups, not observations."""
    target = roles["target"]
    if recipe.counts is not None or recipe.trials is not None:
        return
    spare = [name for name in table.columns if name not in roles.values()]
    if y.max() > 1 and recipe.order is None and (events := _counts_in(table, target)) is not None:
        for name in filter(_TRIALS.fullmatch, spare):
            if (trials := _counts_in(table, name)) is not None and (events <= trials).all():
                yield (
                    f"The values of {quoted(target)} were fitted as grades. If they count events "
                    f"out of {quoted(name)}, set dataset.trials={name}. If not, list them in "
                    "dataset.order."
                )
                return
    if recipe.features is not None or recipe.formula is not None or len(design.variables) < 2:
        return
    for name in filter(_COUNTS.fullmatch, numeric_sources(design.variables)):
        others = [one.read(table) for one in design.variables if name not in one.sources]
        settings = pd.DataFrame(np.hstack(others))
        is_crossed = (
            settings.duplicated().mean() > 0.3 and not settings.assign(y=y).duplicated().any()
        )
        if is_crossed and _counts_in(table, name) is not None:
            yield (
                f"{quoted(name)} is a predictor. If it says how many observations a row stands "
                f"for, set dataset.counts={name}. If not, name it in dataset.features."
            )


def _counts_in(table: Table, name: str) -> Floats | None:
    with suppress(InputError):
        values = table[name].numbers()
        if ((values >= 0) & (values % 1 == 0)).all():
            return values
    return None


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
            f"only touch. {consequence} If it gives the label away, list it in "
            "dataset.exclude."
        ]
    size = len(design.terms) + len(by_class)
    if max(len(y), size) * size**2 > _SEARCH_BUDGET:
        return []
    if _is_separable(design.learn(predictors).matrix(predictors), y):
        return [
            f"Perfect separation: together, the features split the classes. {consequence} "
            f"Choose fewer with dataset.features, or a tighter prior.{WIDE_ADVICE}"
        ]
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
