"""Data sets from data frames, for the Python API."""

from collections.abc import Iterable

import pandas as pd

from harness.core.errors import require
from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.tables.cells import Name
from harness.tables.frames import table_from_frame


def dataset_from_frame(
    frame: pd.DataFrame,
    target: Name,
    *,
    features: Iterable[Name] | None = None,
    formula: str | None = None,
    positive: Name | None = None,
    order: Iterable[Name] | None = None,
    standardize: bool = True,
    counts: Name | None = None,
    trials: Name | None = None,
) -> Dataset:
    """As `dataset=file`. A categorical dtype is a category, and if ordered gives the order."""
    require(not isinstance(features, str), f"features must be a list, such as [{features!r}]")
    require(not isinstance(order, str), "order must be a list of the classes, lowest first")
    table = table_from_frame(frame)
    columns = {name: frame.iloc[:, at] for at, name in enumerate(table.columns)}
    labels = columns[table.find(target, "the target")]
    if order is None and positive is None and getattr(labels.dtype, "ordered", False):
        order = labels.cat.remove_unused_categories().cat.categories
    recipe = Recipe(
        target=target,
        positive=positive,
        order=None if order is None else list(order),
        features=None if features is None else list(features),
        formula=formula,
        categorical=[name for name, column in columns.items() if column.dtype == "category"],
        standardize=standardize,
        counts=counts,
        trials=trials,
    )
    return build_dataset("frame", table, recipe, group=None, weight=None)
