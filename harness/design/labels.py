"""From a column of labels to classes 0 to K - 1. No order is guessed from the alphabet."""

from collections.abc import Sequence

import numpy as np

from harness.core.arrays import Ints
from harness.core.errors import InputError, require
from harness.tables.cells import Name, as_text, level_key, quoted, quoted_list
from harness.tables.limits import MAX_CLASSES
from harness.tables.numbers import is_censored, is_number, readings
from harness.tables.table import Table

# With the words that spreadsheets write for booleans in other languages.
_FALSE = ("no", "n", "false", "f", "falsch", "faux", "falso", "onwaar")
_TRUE = ("yes", "y", "true", "t", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar")
_TRUTH = dict.fromkeys(_FALSE, 0) | dict.fromkeys(_TRUE, 1)


def truth_values(levels: Sequence[str]) -> list[int] | None:
    """0 or 1 for each level, if the levels are ways to write no and yes."""
    keys = {level_key(level) for level in levels}
    # Lone letters count only as pairs: N and T may be "normal" and "tumour".
    letters = {level for level in keys if len(level) == 1}
    if not keys <= _TRUTH.keys() or not (letters <= {"y", "n"} or letters <= {"t", "f"}):
        return None
    return [_TRUTH[level_key(level)] for level in levels]


def match_level(wanted: Name, levels: Sequence[str]) -> int | None:
    """The position of the level that `wanted` spells."""
    text = as_text(wanted)
    keys = [level_key(level) for level in levels]
    if level_key(text) in keys:
        return keys.index(level_key(text))
    if is_number(text):
        value = next(reading for reading in readings(text) if reading is not None)
        return next((at for at, level in enumerate(levels) if value in readings(level)), None)
    truths = truth_values(levels) or []
    truth = _TRUTH.get(level_key(text))
    return truths.index(truth) if truth in truths else None


def read_labels(
    table: Table, column: str, *, positive: Name | None, order: Sequence[Name] | None
) -> tuple[Ints, tuple[str, ...]]:
    """Each row's class and the classes' names. No label may be missing."""
    codes, levels = table.categories(column)
    target = f"The target {quoted(column)}"
    if order is None and positive is None and 0.5 < table.number_share(column) < 1:
        table.numbers(column, "If it is a class, list all the classes in dataset.order.")
    require(
        len(levels) <= MAX_CLASSES,
        f"{target} has {len(levels):,} different values, and the limit is {MAX_CLASSES} classes. "
        "Cut a measurement into classes first.",
    )
    truths = truth_values(levels) if order is None else None
    if truths is not None:
        codes = np.array(truths)[codes]
        levels = tuple(levels[truths.index(truth)] for truth in sorted(set(truths)))
    require(
        len(levels) > 1,
        f"{target} has a single class, {quoted(levels[0])}. A classifier needs at least two.",
    )
    if order is not None:
        ranking = _ranking(table, column, codes, levels, order)
    elif positive is not None:
        require(
            len(levels) == 2,
            f"dataset.positive needs two classes, but {quoted(column)} has {len(levels)}: "
            f"{quoted_list(levels)}. Correct the labels, or list them in dataset.order.",
        )
        chosen = _position(positive, levels, "dataset.positive")
        ranking = [1 - chosen, chosen]
    elif truths is not None or all(map(is_number, levels)):
        ranking = list(range(len(levels)))
    elif len(levels) == 2 and not any(map(is_censored, levels)):
        raise InputError(
            f"{target} has the classes {quoted_list(levels)}. "
            "Name the positive one with dataset.positive."
        )
    else:
        raise InputError(
            f"{target} has the classes {quoted_list(levels, MAX_CLASSES)}. "
            "List them from lowest to highest with 'dataset.order=[...]'."
        )
    return np.argsort(ranking)[codes].astype(np.int64), tuple(levels[at] for at in ranking)


def _position(wanted: Name, levels: Sequence[str], option: str) -> int:
    position = match_level(wanted, levels)
    if position is None:
        raise InputError(
            f"{option} names {quoted(as_text(wanted))}, but no row has that label. "
            f"The labels are {quoted_list(levels, MAX_CLASSES)}."
        )
    return position


def _ranking(
    table: Table, column: str, codes: Ints, levels: Sequence[str], order: Sequence[Name]
) -> list[int]:
    ranking = [_position(name, levels, "dataset.order") for name in order]
    require(len(set(ranking)) == len(ranking), "dataset.order names a class twice")
    unlisted = ~np.isin(codes, ranking)
    if unlisted.any():
        raise table.fault(column, unlisted, "is not in dataset.order.")
    return ranking
