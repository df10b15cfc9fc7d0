"""The labels of several binary endpoints: a column each, with gaps where none was measured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.core.arrays import Ints
from harness.core.errors import require
from harness.design.labels import Labels, has_label, read_labels, rows_with_labels
from harness.design.recipe import Recipe
from harness.tables.cells import as_text, quoted, quoted_list
from harness.tables.table import Table

GAP = -1
_UNLIKE_CLASSES = ("negative", "positive")


class EndpointLabels(NamedTuple):
    values: Ints  # rows × endpoints: 0, 1 or GAP
    classes: tuple[tuple[str, ...], ...]  # as each column spells them
    overall: Labels  # 1 for a row that is positive in any endpoint


def read_endpoints(table: Table, columns: Sequence[str], recipe: Recipe) -> EndpointLabels:
    """A label in `drop_labels` becomes a gap, so it too leaves the row's other labels."""
    for label in (*(recipe.drop_labels or ()), *(recipe.merge_labels or ())):
        require(
            any(has_label(table, column, label) for column in columns),
            f"No endpoint has the label {quoted(as_text(label))}, to drop or to merge",
        )
    values, found = np.full((len(table), len(columns)), GAP), []
    for at, column in enumerate(columns):
        tested = ~table[column].is_missing(False) & ~rows_with_labels(table, column, recipe)
        require(tested.any(), f"The endpoint {quoted(column)} has no label")
        rows = table.take(tested)
        merged = {
            k: v for k, v in (recipe.merge_labels or {}).items() if has_label(rows, column, k)
        }
        found.append(labels := read_labels(rows, column, replace(recipe, merge_labels=merged)))
        require(
            len(labels.classes) == 2,
            f"Each of several endpoints must have two classes, but {quoted(column)} has "
            f"{quoted_list(labels.classes)}. List the others in dataset.drop_labels, "
            "dataset.merge_labels or dataset.missing_codes.",
        )
        values[tested, at] = labels.y
    classes = tuple(labels.classes for labels in found)
    changes = [
        f"{quoted(column)}: {change}"
        for column, labels in zip(columns, found, strict=True)
        for change in labels.changes
    ]
    overall = Labels(
        y=(values == 1).any(axis=1).astype(np.int64),
        classes=classes[0] if len(set(classes)) == 1 else _UNLIKE_CLASSES,
        changes=changes,
        warnings=[warning for labels in found for warning in labels.warnings],
    )
    return EndpointLabels(values, classes, overall)
