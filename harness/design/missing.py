"""Rows with missing values or bad SMILES: refused, dropped, or kept for imputation."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.core.arrays import Bools
from harness.core.errors import require
from harness.design import chemistry
from harness.design.arithmetic import columns_of
from harness.design.formulas import Terms
from harness.design.roles import targets_in
from harness.tables.cells import counted, quoted, quoted_list
from harness.tables.table import Table

_NUMERIC_ROLES = ("weight", "counts", "trials")
_ADVICE = (
    "Correct it, or list it in dataset.missing_codes, or list the column in dataset.exclude or "
    "dataset.categorical."
)


class Usable(NamedTuple):
    rows: Bools
    changes: list[str]
    warnings: list[str]


def usable_rows(table: Table, chosen: Terms, roles: Mapping[str, str], policy: str) -> Usable:
    """Only predictors are imputed: a row with no label, group, weight or structure is dropped."""
    targets = targets_in(roles)
    # Among several endpoints, a missing label is a gap.
    excused = targets if len(targets) > 1 else []
    essential = {
        name: table[name].is_missing(role in _NUMERIC_ROLES)
        for role, name in roles.items()
        if role != "id" and name not in excused
    }
    used = (name for term in chosen.terms for factor in term for name in columns_of(factor))
    imputable = {
        name: table[name].is_missing(name not in chosen.categorical, _ADVICE)
        for name in dict.fromkeys(used)
        if name not in essential
    }

    categories = {*chosen.categorical, roles["target"], roles.get("group", "")}
    places = partial(table.gaps, categories=categories)

    def anywhere(gaps: Mapping[str, Bools]) -> Bools:
        return np.any([np.zeros(len(table), dtype=bool), *gaps.values()], axis=0)

    fatal = essential if policy == "impute" else essential | imputable
    dropped = anywhere(fatal)
    require(
        policy != "refuse" or not dropped.any(),
        f"{table.source} has missing values: {places(fatal)}. Fill them in, or set "
        "dataset.missing=drop to leave those rows out, or dataset.missing=impute.",
    )
    changes, warnings = [], []
    if dropped.any():
        changes.append(
            f"Dropped {counted(dropped.sum(), 'row')} with missing values: {places(fatal)}."
        )
    if (column := roles.get("smiles")) is not None:
        smiles = np.array(table[column].texts(), dtype=object)
        bad = np.array([parent is None for parent in chemistry.parents(list(smiles))]) & ~dropped
        if bad.any():
            if policy == "refuse":
                advice = "Correct it, or set dataset.missing=drop to leave such rows out."
                raise table.fault(column, bad, f"is not a valid SMILES. {advice}")
            warnings.append(
                f"Dropped {counted(bad.sum(), 'row')} with an invalid SMILES, in "
                f"{table.where(bad)}: {quoted_list(smiles[bad], 3)}. Check dataset.smiles."
            )
        dropped = dropped | bad
    require(not dropped.all(), " ".join([f"{table.source} has no rows left.", *changes, *warnings]))
    filled = {name: rows & ~dropped for name, rows in imputable.items()}
    for name, rows in filled.items():
        require(not (rows | dropped).all(), f"{quoted(name)} has no value to impute from")
    if anywhere(filled).any():
        changes.append(f"Imputed from each fit's training rows: {places(filled)}.")
    return Usable(~dropped, changes, warnings)
