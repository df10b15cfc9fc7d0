"""From a column of labels to classes 0 to K - 1. No order is guessed from the alphabet."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.core.arrays import Bools, Ints
from harness.core.errors import InputError, require
from harness.design.recipe import Recipe
from harness.tables.cells import Name, as_text, counted, level_key, quoted, quoted_list, tallied
from harness.tables.limits import MAX_CLASSES
from harness.tables.numbers import is_censored, is_number, readings
from harness.tables.table import Table

# With the words that spreadsheets write for booleans in other languages.
_FALSE = ("no", "n", "false", "f", "falsch", "faux", "falso", "onwaar")
_TRUE = ("yes", "y", "true", "t", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar")
_TRUTH = dict.fromkeys(_FALSE, 0) | dict.fromkeys(_TRUE, 1)
_LABEL_CODES = {8, 9, 77, 88, 97, 98, 99, 888, 999, 9999}


class Labels(NamedTuple):
    y: Ints
    classes: tuple[str, ...]
    changes: list[str]
    warnings: list[str]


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
    if text in levels:
        return levels.index(text)
    if alike := [at for at, level in enumerate(levels) if level_key(level) == level_key(text)]:
        return alike[0] if len(alike) == 1 else None
    truths = truth_values(levels)
    if is_number(text) and truths is None:
        return next((at for at, one in enumerate(levels) if _value(text) in readings(one)), None)
    if truths is None and set(levels) <= {"0", "1"}:
        truths = list(map(int, levels))
    truth = _value(text) if is_number(text) else _TRUTH.get(level_key(text))
    return next((at for at, one in enumerate(truths or ()) if one == truth), None)


def without_labels(table: Table, column: str, labels: Sequence[Name] | None) -> Table:
    if not labels:
        return table
    codes, levels = table[column].categories()
    chosen = [_position(table, column, name, levels, "dataset.drop_labels") for name in labels]
    rows = np.isin(codes, chosen)
    require(not rows.all(), f"dataset.drop_labels leaves no row of {table.source}")
    counts = {levels[at]: int((codes == at).sum()) for at in chosen}
    change = f"Dropped {counted(rows.sum(), 'row')} by dataset.drop_labels: {tallied(counts)}."
    return table.take(~rows).changed(changes=(*table.changes, change))


def has_label(table: Table, column: str, label: Name) -> bool:
    return match_level(table[column].level_name(label), table[column].categories()[1]) is not None


def rows_with_labels(table: Table, column: str, recipe: Recipe) -> Bools:
    """Those of `drop_labels`, in a column that need not hold every one."""
    codes, levels = table[column].categories()
    places = (
        match_level(table[column].level_name(one), levels) for one in recipe.drop_labels or ()
    )
    return np.isin(codes, [at for at in places if at is not None])


def read_labels(table: Table, column: str, recipe: Recipe) -> Labels:
    """Each row's class and the classes' names. No label may be missing."""
    codes, levels = table[column].categories()
    target = f"The target {quoted(column)}"
    is_left_to_us = recipe.order is None and recipe.positive is None
    if is_left_to_us and not recipe.merge_labels and 0.5 < table[column].number_share() < 1:
        table[column].numbers(
            "List it in dataset.order, dataset.drop_labels or dataset.merge_labels."
        )
    require(
        len(levels) <= MAX_CLASSES,
        f"{target} has {len(levels):,} different values, and the limit is {MAX_CLASSES} classes. "
        "Cut a measurement into classes first.",
    )
    codes, levels, changes = _renamed(codes, levels, _merged_names(table, column, levels, recipe))
    order = _declared_order(table, column, levels, recipe) if is_left_to_us else recipe.order
    truths = truth_values(levels) if order is None else None
    if truths is not None:
        names = [levels[truths.index(truth)] for truth in truths]
        codes, levels, synonyms = _renamed(
            codes, levels, names, " (dataset.order keeps them apart)"
        )
        changes += synonyms
    require(
        len(levels) > 1,
        f"{target} has a single class, {quoted(levels[0])}. A classifier needs at least two.",
    )
    warnings = []
    if order is not None:
        ranking, empty = _ranking(table, column, codes, levels, order)
        warnings += [
            f"No row has the class {quoted_list(empty)}, so the model has {len(levels)} classes "
            "and never predicts it. Give dataset.order without it."
        ] * bool(empty)
    elif recipe.positive is not None:
        require(
            len(levels) == 2,
            f"dataset.positive needs two classes, but {quoted(column)} has {len(levels)}: "
            f"{quoted_list(levels)}. List them in dataset.order, or reduce them to two with "
            "dataset.drop_labels or dataset.merge_labels.",
        )
        chosen = _position(table, column, recipe.positive, levels, "dataset.positive")
        ranking = [1 - chosen, chosen]
    else:
        ranking = _natural_ranking(levels, target)
    y, classes = np.argsort(ranking)[codes].astype(np.int64), tuple(levels[at] for at in ranking)
    if is_left_to_us:
        warnings += _code_warnings(table, column, y, classes)
    return Labels(y, classes, changes, warnings)


def _value(text: str) -> float:
    return next(reading for reading in readings(text) if reading is not None)


def _position(table: Table, column: str, wanted: Name, levels: Sequence[str], option: str) -> int:
    position = match_level(table[column].level_name(wanted), levels)
    if position is None:
        raise InputError(
            f"{option} names {quoted(as_text(wanted))}, but no row has that label. "
            f"The labels are {quoted_list(levels, MAX_CLASSES)}."
        )
    return position


def _merged_names(table: Table, column: str, levels: Sequence[str], recipe: Recipe) -> list[str]:
    names = list(levels)
    for old, new in (recipe.merge_labels or {}).items():
        name = table[column].level_name(new)
        require(name, f"dataset.merge_labels gives {quoted(as_text(old))} no new label")
        known = [*levels, *(one for one in names if one not in levels)]
        at = match_level(name, known)
        names[_position(table, column, old, levels, "dataset.merge_labels")] = (
            name if at is None else known[at]
        )
    return names


def _renamed(
    codes: Ints, levels: Sequence[str], names: Sequence[str], undo: str = ""
) -> tuple[Ints, tuple[str, ...], list[str]]:
    """The codes and levels once each level has its new name, and what to tell the user."""
    new, counts = tuple(dict.fromkeys(names)), Counter(codes.tolist())
    changes = [
        f"Counted the label {tallied({level: counts[at]})} as {quoted(name)}{undo}."
        for at, (level, name) in enumerate(zip(levels, names, strict=True))
        if level != name
    ]
    return np.array([new.index(name) for name in names])[codes], new, changes


def _declared_order(
    table: Table, column: str, levels: Sequence[str], recipe: Recipe
) -> list[Name] | None:
    """The order of an ordered category, or of the codes behind value labels."""
    read = table[column]
    declared = read.declared_levels
    if not read.declared.is_ordered or any(match_level(one, declared) is None for one in levels):
        return None
    codes = {code for code, label in read.value_labels.items() if label in levels}
    # 1 for a case and 2 for a control is as common as the reverse.
    if codes and (truth_values(levels) or (len(codes) == 2 and codes != {"0", "1"})):
        return None
    gone = map(read.level_name, (*(recipe.drop_labels or ()), *(recipe.merge_labels or ())))
    places = {match_level(name, declared) for name in gone}
    return [one for at, one in enumerate(declared) if at not in places or one in levels]


def _ranking(
    table: Table, column: str, codes: Ints, levels: Sequence[str], order: Sequence[Name]
) -> tuple[list[int], list[str]]:
    """The levels from lowest to highest, and the classes in `order` that no row has."""
    names = [table[column].level_name(name) for name in order]
    places = [match_level(name, levels) for name in names]
    ranking = [at for at in places if at is not None]
    empty = [name for name, at in zip(names, places, strict=True) if at is None]
    require(len(set(ranking)) == len(ranking), "dataset.order names a class twice")
    if (unlisted := ~np.isin(codes, ranking)).any():
        at = codes[np.argmax(unlisted)]
        raise InputError(
            f"{table.source}, {table.where(codes == at)}, column {quoted(column)}: "
            f"{quoted(levels[at])} is not in dataset.order. "
            "List it there, or in dataset.drop_labels or dataset.merge_labels."
        )
    return ranking, empty


def _natural_ranking(levels: Sequence[str], target: str) -> list[int]:
    values: Sequence[float] | None = truth_values(levels)
    if values is None and all(map(is_number, levels)):
        values = list(map(_value, levels))
    if values is not None and len(set(values)) == len(values):
        return sorted(range(len(levels)), key=values.__getitem__)
    if len(levels) == 2 and not any(map(is_censored, levels)):
        raise InputError(
            f"{target} has the classes {quoted_list(levels)}. "
            "Name the positive one with dataset.positive."
        )
    raise InputError(
        f"{target} has the classes {quoted_list(levels, MAX_CLASSES)}. List them from lowest to "
        "highest with 'dataset.order=[...]'. dataset.drop_labels leaves some out, and "
        "dataset.merge_labels joins them."
    )


def _code_warnings(table: Table, column: str, y: Ints, classes: Sequence[str]) -> list[str]:
    """Grades such as 0, 1 and 9: the last stands apart, and is a usual code for "unknown"."""
    code_of = {label: code for code, label in table[column].value_labels.items()}
    codes = [code_of.get(name, name) for name in classes]
    if not all(map(is_number, codes)):
        return []
    values = np.array(list(map(_value, codes)))
    is_code = np.isin(np.abs(values), list(_LABEL_CODES))
    grades = values[~is_code]
    if len(grades) < 2:
        return []
    apart = np.maximum(values - grades.max(), grades.min() - values) > 2 * np.diff(grades).max()
    return [
        f"The label {quoted(classes[at])} ({counted((y == at).sum(), 'row')}) looks like a code "
        f"for a missing label, but was fitted as a class. Set dataset.drop_labels=[{codes[at]}], "
        "or if it is a class, list all the classes in dataset.order."
        for at in np.flatnonzero(is_code & apart).tolist()
    ]
