"""The rules by which a table's cells are read, what they changed, and the same for new rows."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harness.design.recipe import Recipe
from harness.design.roles import targets_in
from harness.tables.cells import Name, as_text, counted, level_key, listed, quoted, tallied
from harness.tables.column import Column
from harness.tables.rules import Rule
from harness.tables.table import Table

PREDICTOR = "a predictor of the model"
_GENOTYPE = re.compile(r"(([a-z])/?\2 ?)+")


def with_rules(table: Table, recipe: Recipe, roles: Mapping[str, str]) -> Table:
    as_written = {table.find(name, "dataset.as_written") for name in recipe.as_written or ()}
    codes = _missing_codes(table, recipe)
    named = _named_levels(table, recipe, targets_in(roles), codes)
    wanted = {*roles.values(), *map(table.lookup, recipe.features or table.columns)}
    rules = {
        name: Rule(
            missing_codes=tuple(map(as_text, codes.get(name, ()))),
            named=tuple(named[name]),
            keeps_case=name in as_written
            or (name in wanted and _case_matters(table[name], named[name])),
            as_written=name in as_written,
            at_bound=recipe.censored in ("bound", "indicator") and name not in roles.values(),
        )
        for name in table.columns
    }
    unusual = {name: rule for name, rule in rules.items() if rule != Rule()}
    return table.changed(rules=unusual) if unusual else table


def _missing_codes(table: Table, recipe: Recipe) -> Mapping[str, Sequence[Name]]:
    if isinstance(codes := recipe.missing_codes, dict):
        return {table.find(name, "dataset.missing_codes"): some for name, some in codes.items()}
    return dict.fromkeys(table.columns, codes) if codes else {}


def _named_levels(
    table: Table, recipe: Recipe, targets: Sequence[str], codes: Mapping[str, Sequence[Name]]
) -> dict[str, list[str]]:
    """A value that the user names, or that the file declares, is taken as named."""
    named: dict[str, list[Name]] = defaultdict(list)
    for name, declared in table.declared.items():
        # An unordered target made by astype("category") may hold slips such as Toxic for toxic.
        if name not in targets or declared.is_ordered:
            missing = set(map(as_text, codes.get(name, ())))
            codes_of = {label: code for code, label in declared.value_labels.items()}
            named[name] += [
                one for one in declared.levels if not missing & {one, codes_of.get(one)}
            ]
    for target in targets:
        named[target] += [] if recipe.positive is None else [recipe.positive]
        named[target] += [*(recipe.order or ()), *(recipe.drop_labels or ())]
        named[target] += [one for pair in (recipe.merge_labels or {}).items() for one in pair]
    for column, level in (recipe.reference or {}).items():
        named[table.find(column, "dataset.reference")].append(level)
    return defaultdict(list, {name: list(map(as_text, some)) for name, some in named.items()})


def _case_matters(column: Column, named: Sequence[str]) -> bool:
    """True if the user named two spellings of a word, and of genotypes: AA, Aa and aa."""
    if column.number_share() > 0:
        return False
    spellings = defaultdict(set)
    for text in set(column.texts()) - {""}:
        spellings[level_key(text)].add(text)
    if all(len(texts) == 1 for texts in spellings.values()):
        return False
    is_one_short_code = len(spellings) == 1 and len(next(iter(spellings))) <= 2
    return (
        is_one_short_code
        or all(map(_GENOTYPE.fullmatch, spellings))
        or any(len(texts.intersection(named)) > 1 for texts in spellings.values())
    )


def changes_to(table: Table, names: Iterable[str]) -> list[str]:
    """Where these columns' values are not what the cells hold."""
    found = []
    for name in names:
        column = table[name]
        found += table.changes_to(name)
        if column.rule.at_bound and (rows := column.is_censored()).any():
            found.append(
                f"Took {counted(rows.sum(), 'censored value')} of {quoted(name)} at the bound "
                f"(dataset.censored): {tallied(column.written(rows), 4)}."
            )
    return found


def spelling_warnings(table: Table, names: Iterable[str]) -> list[str]:
    return [
        f"In {quoted(name)}, these spellings were merged: "
        f"{listed(map(tallied, merged), separator='; ')}. "
        f"If they differ, set dataset.as_written=[{name}]."
        for name in names
        if (merged := table[name].merged_spellings())
    ]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How the training table was read, so that new rows are read alike."""

    rules: Mapping[str, Rule] = field(default_factory=dict)
    has_header: bool = True
    # For each column in percent, the largest plain number that passes for a fraction. A coding of
    # format 1 did not record which were.
    percentages: Mapping[str, float] | None = None

    @classmethod
    def of(cls, table: Table, sources: Sequence[str], numeric: Sequence[str]) -> "Reading":
        rules = {
            name: replace(table[name].rule, missing_codes=table[name].missing_codes)
            for name in sources
        }
        return cls(
            rules={name: rule for name, rule in rules.items() if rule != Rule()},
            has_header=table.has_header,
            percentages={
                name: _largest_fraction(table[name]) for name in numeric if table[name].is_percent()
            },
        )

    def applied(self, table: Table, numeric: Sequence[str]) -> Table:
        rules = {table.find(name, PREDICTOR): rule for name, rule in self.rules.items()}
        table = table.changed(rules=rules)
        if self.percentages is not None:
            for name in numeric:
                _check_percent(table, table.find(name, PREDICTOR), self.percentages.get(name))
        return table


def _largest_fraction(column: Column) -> float:
    """A sheet that shows 5% holds 0.05, and other programs hand on that number."""
    return (
        max(1, 2 * float(np.nanmax(np.abs(column.numbers()))))
        if column.declared.shows_percent
        else 0
    )


def _check_percent(table: Table, name: str, largest_fraction: float | None) -> None:
    column = table[name]
    if largest_fraction is None and column.is_percent():
        rows = np.abs(column.numbers()) > 0
        problem = "is a percentage, but the column held plain numbers when the model was fitted."
    elif largest_fraction is not None and not column.is_percent():
        rows = np.abs(column.numbers()) > largest_fraction
        problem = "has no % sign, but the column was in percent when the model was fitted. Add it."
    else:
        return
    if rows.any():
        raise table.fault(name, rows, problem)
