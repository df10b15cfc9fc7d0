"""Data sets from data frames, for the Python API."""

from dataclasses import replace
from typing import Any

import pandas as pd

from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.tables.cells import Name
from harness.tables.frames import table_from_frame
from harness.tables.remarks import without_frame_remarks


def dataset_from_frame(frame: pd.DataFrame, target: Name | list[Name], **options: Any) -> Dataset:
    """As `dataset=file`, with the fields of `Recipe`. A categorical dtype is a category."""
    recipe = Recipe(target=target, **options)
    table = without_frame_remarks(table_from_frame(frame))
    recipe = replace(recipe, categorical=[*(recipe.categorical or ()), *table.declared])
    return build_dataset("frame", table, recipe, group=None, weight=None)
