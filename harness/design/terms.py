"""Which columns are predictors, of what kind, and how they multiply into features."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, product

import numpy as np

from harness.core.errors import require
from harness.design import chemistry
from harness.design.arithmetic import Expression, columns_of
from harness.design.cleaning import Reading
from harness.design.coding import Design
from harness.design.formulas import Terms, parse_formula
from harness.design.labels import match_level
from harness.design.recipe import Recipe
from harness.design.screening import reason_to_leave_out
from harness.design.variables import (
    Category,
    Censored,
    Derived,
    Molecule,
    Number,
    Variable,
    numeric_sources,
    sources_of,
)
from harness.tables.cells import Name, as_text, quoted, quoted_list
from harness.tables.limits import MAX_CELLS, MAX_LEVELS, check_features
from harness.tables.numbers import Side
from harness.tables.table import Table


def choose_terms(table: Table, recipe: Recipe, roles: Mapping[str, str]) -> tuple[Terms, list[str]]:
    """The model's terms, and warnings about columns that were left out.

    `roles` gives the columns of the target, and of any id, group, weight or SMILES.
    """
    excluded = {table.find(name, "dataset.exclude") for name in recipe.exclude or ()}
    categorical = {table.find(name, "dataset.categorical") for name in recipe.categorical or ()}
    categorical |= set(_references(table, recipe))
    left_out: dict[str, str] = {}

    def others() -> list[str]:
        spare = [name for name in table.columns if name not in excluded and name not in taken]
        check_features(len(spare))
        for name in spare:
            if reason := reason_to_leave_out(table, name, name in categorical):
                left_out[name] = f"Left out {quoted(name)}: {reason}"
        return [name for name in spare if name not in left_out]

    taken = set(roles.values())
    terms: list[tuple[Expression, ...]]
    if recipe.formula is not None:
        terms, forced = parse_formula(recipe.formula, table, roles["target"], others)
        categorical |= forced
    elif recipe.features is not None:
        chosen = [table.find(name, "dataset.features") for name in recipe.features]
        require(len(set(chosen)) == len(chosen), "dataset.features names a column twice")
        terms = [(name,) for name in chosen if name not in excluded]
    else:
        terms = [(name,) for name in others()]
    smiles = roles.get("smiles")
    if smiles is not None and (smiles,) not in terms:
        terms.append((smiles,))
    used = {name for term in terms for factor in term for name in columns_of(factor)}
    for role, name in roles.items():
        require(
            name not in used or name == smiles,
            f"{quoted(name)} is the {role} column, so it cannot be a predictor too",
        )
    require(terms, " ".join([f"{table.source} has no predictors left.", *left_out.values()]))
    check_features(len(terms))
    plain = {factor for term in terms for factor in term}
    for name in _references(table, recipe):
        require(name in plain, f"dataset.reference names {quoted(name)}, which is no predictor")
    words = {
        name
        for name in used - {smiles}
        if table[name].number_share() == 0 or table[name].declared_levels
    }
    warnings = [warning for name, warning in left_out.items() if name not in used]
    return Terms(terms, categorical | words), warnings


def make_design(table: Table, chosen: Terms, recipe: Recipe, roles: Mapping[str, str]) -> Design:
    """Categories get treatment contrasts by R's rule, with the first level as the reference."""
    factors = dict.fromkeys(factor for term in chosen.terms for factor in term)
    references = _references(table, recipe)
    variables = {
        one: _variable(table, one, chosen.categorical, references, roles) for one in factors
    }
    sizes = [len(variable.names) for variable in variables.values()]
    spans = {
        factor: range(end - size, end)
        for factor, size, end in zip(factors, sizes, accumulate(sizes), strict=True)
    }
    categories = {factor for factor, one in variables.items() if isinstance(one, Category)}
    present: set[frozenset[Expression]] = {frozenset()}
    terms: list[tuple[int, ...]] = []
    for term in sorted(chosen.terms, key=len):
        if frozenset(term) in present:
            continue
        # A category needs no reference level where the rest of its term is in the model.
        contrasted = {
            one for one in term if one in categories and frozenset(term) - {one} in present
        }
        parts: Sequence[range] = [spans[one][one in contrasted :] for one in term]
        check_features(len(terms) + math.prod(map(len, parts)))
        repeats_intercept = not contrasted and categories.issuperset(term)
        terms += list(product(*parts))[repeats_intercept:]
        present.add(frozenset(term))
    require(terms, f"{table.source} has no predictor that varies")
    marks = _censoring_marks(table, variables.values()) if recipe.censored == "indicator" else []
    terms += [(sum(sizes) + at,) for at in range(len(marks))]
    check_features(len(terms))
    require(
        len(table) * max(len(terms), sum(sizes)) <= MAX_CELLS,
        f"{len(table):,} rows of {len(terms):,} features are past the limit of {MAX_CELLS:,} cells",
    )
    every = (*variables.values(), *marks)
    return Design(
        variables=every,
        terms=tuple(terms),
        scaled=tuple(
            recipe.standardize and not isinstance(one, Category | Censored)
            for one in every
            for _ in one.names
        ),
        impute=recipe.missing == "impute",
        id_column=roles.get("id"),
        reading=Reading.of(table, sources_of(every), numeric_sources(every)),
    )


def _references(table: Table, recipe: Recipe) -> dict[str, Name]:
    given = recipe.reference or {}
    return {table.find(name, "dataset.reference"): level for name, level in given.items()}


def _censoring_marks(table: Table, variables: Iterable[Variable]) -> list[Censored]:
    sides: tuple[Side, ...] = ("below", "above")
    return [
        Censored(name, side)
        for name in numeric_sources(variables)
        for side in sides
        if table[name].is_censored(side).any()
    ]


def _variable(
    table: Table,
    factor: Expression,
    categorical: set[str],
    references: Mapping[str, Name],
    roles: Mapping[str, str],
) -> Variable:
    if not isinstance(factor, str):
        return Derived(factor)
    if factor == roles.get("smiles"):
        return Molecule(factor, chemistry.rdkit_version())
    if factor not in categorical:
        values = table[factor].numbers()
        return Number(factor, is_flag=bool(np.isin(values[~np.isnan(values)], (0, 1)).all()))
    levels = table[factor].categories()[1]
    require(levels, f"{quoted(factor)} is empty. Leave it out of the features.")
    require(
        len(levels) <= MAX_LEVELS,
        f"{quoted(factor)} has {len(levels):,} categories, and the limit is {MAX_LEVELS}. "
        "Leave it out, or if it names the rows give it as dataset.id.",
    )
    return Category(factor, _reference_first(table, factor, levels, references.get(factor)))


def _reference_first(
    table: Table, name: str, levels: Sequence[str], reference: Name | None
) -> tuple[str, ...]:
    """The user's reference, then the levels in the order that the file declares, if it does."""
    places = [match_level(level, levels) for level in table[name].declared_levels]
    if reference is not None:
        places.insert(0, match_level(table[name].level_name(reference), levels))
        require(
            places[0] is not None,
            f"dataset.reference names {quoted(as_text(reference))}, but the levels of "
            f"{quoted(name)} are {quoted_list(levels, 20)}",
        )
    return tuple(dict.fromkeys([*(levels[at] for at in places if at is not None), *levels]))
