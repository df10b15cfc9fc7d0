"""The columns that play a part other than that of a predictor."""

from collections.abc import Mapping

from harness.core.errors import require
from harness.design.recipe import Recipe
from harness.tables.cells import Name, quoted
from harness.tables.table import Table

_TARGET = "target"


def find_roles(
    table: Table, recipe: Recipe, group: Name | None, weight: Name | None
) -> dict[str, str]:
    """By role. Several endpoints are `target`, `target 2` and so on."""
    wanted: dict[str, tuple[Name | None, str]] = {
        f"{_TARGET} {at}" if at > 1 else _TARGET: (name, "dataset.target")
        for at, name in enumerate(recipe.targets, 1)
    }
    wanted |= {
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
    targets = targets_in(roles)
    require(len(set(targets)) == len(targets), "dataset.target names a column twice")
    for role, name in roles.items():
        require(
            role.startswith(_TARGET) or name not in targets,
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


def targets_in(roles: Mapping[str, str]) -> list[str]:
    return [name for role, name in roles.items() if role.startswith(_TARGET)]
