"""From predictors to a design matrix, and the stored form that `predict` uses."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.core.arrays import Floats
from harness.core.errors import InputError, require
from harness.core.formats import check_format, plain
from harness.design.cleaning import PREDICTOR, Reading, changes_to
from harness.design.variables import (
    KINDS,
    Category,
    Censored,
    Variable,
    numeric_sources,
    sources_of,
)
from harness.tables.cells import quoted
from harness.tables.frames import table_from_frame
from harness.tables.rules import Rule
from harness.tables.table import Table

FORMAT = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """What is fixed for a data set.

    The variables yield the predictor columns. Each feature is a product of those columns, after
    imputation and scaling; `terms` holds their positions.
    """

    variables: tuple[Variable, ...]
    terms: tuple[tuple[int, ...], ...]
    scaled: tuple[bool, ...]
    impute: bool = False
    id_column: str | None = None
    reading: Reading

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return _distinct([name for variable in self.variables for name in variable.names])

    @cached_property
    def features(self) -> tuple[str, ...]:
        return _distinct([":".join(self.columns[at] for at in term) for term in self.terms])

    @cached_property
    def is_indicator(self) -> tuple[bool, ...]:
        return tuple(
            isinstance(one, Category | Censored) for one in self.variables for _ in one.names
        )

    def predictors(self, table: Table) -> pd.DataFrame:
        """The predictor columns, unscaled, with NaN where a value is to be imputed."""
        blocks = [variable.read(table) for variable in self.variables]
        return pd.DataFrame(np.hstack(blocks), columns=list(self.columns))

    def read_new(self, table: Table) -> tuple[pd.DataFrame, list[str]]:
        """The predictor columns of new rows, read as the training rows were, and what changed."""
        table = self.reading.applied(table, numeric_sources(self.variables))
        predictors = self.predictors(table)
        names = [table.find(name, PREDICTOR) for name in sources_of(self.variables)]
        changes = [*table.changes, *table.warnings, *changes_to(table, names)]
        for one in self.variables:
            changes += one.respellings(table) if isinstance(one, Category) else []
        if predictors.isna().to_numpy().any():
            numeric = {table.lookup(name) for name in numeric_sources(self.variables)}
            gaps = {
                name: table[name].is_missing(name in numeric and not table[name].holds_words())
                for name in names
            }
            require(
                self.impute,
                f"{table.source} has missing values: {table.gaps(gaps)}. "
                "Only a model fitted with dataset.missing=impute can fill them.",
            )
            changes.append(f"Imputed missing values: {table.gaps(gaps)}.")
        return predictors, changes

    def learn(self, predictors: pd.DataFrame) -> "Coding":
        """Learn scaling and imputation from these rows. The features do not depend on the rows."""
        values = self.values(predictors)
        fill = None
        if self.impute:
            empty = np.isnan(values).all(axis=0)
            require(
                not empty.any(),
                f"{quoted(self.columns[int(np.argmax(empty))])} has no value in a fold's training "
                "rows, so it cannot be imputed. Leave it out with dataset.exclude.",
            )
            shares, medians = np.nanmean(values, axis=0), np.nanmedian(values, axis=0)
            fill = np.where(self.is_indicator, shares, medians)
            values = np.where(np.isnan(values), fill, values)
        center, scale = np.zeros(values.shape[1]), np.ones(values.shape[1])
        scaled = np.array(self.scaled)
        if scaled.any():
            center[scaled] = values.mean(axis=0)[scaled]
            # Rounding gives a constant column a tiny sd, which would blow up any other value.
            varies = scaled & (values != values[0]).any(axis=0)
            if varies.any():
                scale[varies] = values.std(axis=0, ddof=1)[varies]
        ranges = np.array([values.min(axis=0), values.max(axis=0)])
        return Coding(design=self, center=center, scale=scale, fill=fill, ranges=ranges)

    def values(self, predictors: pd.DataFrame) -> Floats:
        if tuple(predictors.columns.tolist()) != self.columns:
            predictors = predictors[list(self.columns)]
        # One memory layout, so that sums round alike and equal data give equal hashes.
        return np.ascontiguousarray(predictors.to_numpy(dtype=np.float64))


@dataclass(frozen=True, eq=False, kw_only=True)
class Coding:
    """Turns predictor columns into a design matrix, with scaling learnt from training rows."""

    design: Design
    center: Floats
    scale: Floats
    fill: Floats | None
    # The least and the greatest training value of each column. Format 1 did not store them.
    ranges: Floats | None

    @property
    def features(self) -> tuple[str, ...]:
        return self.design.features

    @cached_property
    def units(self) -> dict[str, float]:
        """How many of its own units one unit of each feature is."""
        sizes = (float(self.scale[list(term)].prod()) for term in self.design.terms)
        return dict(zip(self.features, sizes, strict=True))

    def filled(self, predictors: pd.DataFrame) -> Floats:
        values = self.design.values(predictors)
        return values if self.fill is None else np.where(np.isnan(values), self.fill, values)

    def matrix(self, predictors: pd.DataFrame) -> Floats:
        """The design matrix of rows of `Dataset.predictors`."""
        values = (self.filled(predictors) - self.center) / self.scale
        matrix = values.take([term[0] for term in self.design.terms], axis=1)
        for feature, term in enumerate(self.design.terms):
            for column in term[1:]:
                matrix[:, feature] *= values[:, column]
        return matrix

    def outside(self, predictors: pd.DataFrame) -> list[str] | None:
        """For each row, the user's columns that lie outside the training range, if any."""
        if self.ranges is None:
            return None
        design, (low, high) = self.design, self.ranges
        slack = 1e-12 * np.abs(self.ranges).max(axis=0)  # a logarithm's last bit may differ
        values = design.values(predictors)
        beyond = ((values < low - slack) | (values > high + slack)) & ~np.array(design.is_indicator)
        sources = [one.sources for one in design.variables for _ in one.names]
        named = [""] * len(values)
        for row in np.flatnonzero(beyond.any(axis=1)):
            names = (name for at in np.flatnonzero(beyond[row]) for name in sources[at])
            named[row] = ", ".join(dict.fromkeys(names))
        return named

    def read(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The predictor columns of new rows, whose columns are those of the user's own table."""
        predictors, changes = self.design.read_new(table_from_frame(frame))
        for change in changes:
            warnings.warn(change, stacklevel=3)
        return predictors

    def to_dict(self) -> dict[str, Any]:
        kinds = {kind: name for name, kind in KINDS.items()}
        design = self.design
        stored = {
            "format": FORMAT,
            "variables": [{"kind": kinds[type(one)], **asdict(one)} for one in design.variables],
            "terms": design.terms,
            "features": design.features,
            "scaled": design.scaled,
            "id_column": design.id_column,
            "reading": asdict(design.reading),
            "center": self.center,
            "scale": self.scale,
            "fill": self.fill,
            "ranges": self.ranges,
        }
        return plain(stored)


def coding_from_dict(stored: Mapping[str, Any]) -> Coding:
    check_format(stored.get("format"), FORMAT, "The stored coding")
    try:
        design = Design(
            variables=tuple(
                KINDS[one["kind"]](**{k: _frozen(v) for k, v in one.items() if k != "kind"})
                for one in stored["variables"]
            ),
            terms=_frozen(stored["terms"]),
            scaled=_frozen(stored["scaled"]),
            impute=stored["fill"] is not None,
            id_column=stored["id_column"],
            reading=_reading(**stored["reading"]) if "reading" in stored else Reading(),
        )

        def array(name: str, *rows: int) -> Floats:
            values = np.asarray_chkfinite(stored[name], np.float64)
            return values.reshape(*rows, len(design.columns))

        if list(design.features) != list(stored["features"]):
            raise ValueError("its features do not follow from its terms")
        return Coding(
            design=design,
            center=array("center"),
            scale=array("scale"),
            fill=array("fill") if design.impute else None,
            ranges=None if stored.get("ranges") is None else array("ranges", 2),
        )
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The stored coding is damaged: {error!r}") from error


def _reading(rules: Mapping[str, Any], **others: Any) -> Reading:
    return Reading(rules={name: Rule(**_frozen(one)) for name, one in rules.items()}, **others)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Number the repeats: a column called `a:b` is not the product of `a` and `b`."""
    taken = set(names)
    seen: dict[str, None] = {}
    for name in names:
        free, number = name, 1
        while free in seen or (number > 1 and free in taken):
            number += 1
            free = f"{name} ({number})"
        seen[free] = None
    return tuple(seen)
