"""From a table and the user's choices to a data set."""

from dataclasses import dataclass

from harness.core.files import digest
from harness.data.cells import Name
from harness.data.coding import Design
from harness.data.dataset import Dataset
from harness.data.labels import read_labels
from harness.data.table import Table
from harness.data.variables import Number


@dataclass(frozen=True, kw_only=True)
class Recipe:
    target: Name
    features: list[Name] | None = None
    positive: Name | None = None
    order: list[Name] | None = None
    id: Name | None = None
    standardize: bool = True


def build_dataset(
    name: str, table: Table, recipe: Recipe, *, group: str | None, weight: str | None
) -> Dataset:
    target = table.find(recipe.target, "dataset.target")
    y, classes = read_labels(table, target, positive=recipe.positive, order=recipe.order)
    wanted = recipe.features or [c for c in table.columns if c not in (target, group, weight)]
    variables = tuple(Number(table.find(one, "dataset.features")) for one in wanted)
    design = Design(
        variables=variables,
        terms=tuple((at,) for at in range(len(variables))),
        scaled=(recipe.standardize,) * len(variables),
    )
    predictors = design.predictors(table)
    return Dataset(
        name=name,
        predictors=predictors,
        design=design,
        y=y,
        classes=classes,
        row_ids=table.row_ids(None if recipe.id is None else table.find(recipe.id, "dataset.id")),
        fingerprint=digest(design.values(predictors), y),
        groups=table.categories(table.find(group, "group"))[0] if group else None,
        base_weights=table.numbers(table.find(weight, "weight")) if weight else None,
    )
