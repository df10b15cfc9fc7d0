"""Validation schemes: which rows are scored, by a fit to which other rows."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from harness.core.arrays import Ints
from harness.core.errors import InputError, require
from harness.design.dataset import Dataset
from harness.execution.study import Study
from harness.tables.limits import check_size

FRESH_FACTOR = 10


@dataclass(frozen=True, kw_only=True)
class Validation(ABC):
    """Rows that share a value in the `group` column are never split between fit and test."""

    group: str | None = None

    @abstractmethod
    def test_sets(self, dataset: Dataset) -> list[Ints]:
        """The rows that each fold holds out."""

    def cautions(self, dataset: Dataset) -> list[str]:
        """Classes that are too small for these folds."""
        found, counts = {}, dataset.counts()
        for test in self.test_sets(dataset):
            for k in np.flatnonzero(dataset.counts(test) == counts):
                found[k] = f"one fold is fitted with no row of {dataset.outcomes[k]}"
        return list(found.values())

    def check(self, study: Study) -> None:  # noqa: B027
        """Refuse a study that this scheme would score wrongly."""


@dataclass(frozen=True, kw_only=True)
class InSample(Validation):
    def test_sets(self, dataset: Dataset) -> list[Ints]:
        return []


@dataclass(frozen=True, kw_only=True)
class Fresh(Validation):
    """New rows from the generator, scored by the fit to all the data set's rows."""

    rows: int | None = None

    def test_sets(self, dataset: Dataset) -> list[Ints]:
        return []

    def check(self, study: Study) -> None:
        data = study.dataset
        require(
            data.generator,
            "validation=fresh draws new rows, so it needs a simulated data set. "
            "For real data, use validation=kfold or holdout.",
        )
        require(self._size(data) >= 1, f"validation.rows must be at least 1, not {self.rows}")
        check_size("validation.rows", self._size(data), len(data.design.columns))

    def drawn(self, dataset: Dataset) -> Dataset:
        return dataset.fresh(self._size(dataset))

    def _size(self, dataset: Dataset) -> int:
        return FRESH_FACTOR * len(dataset.y) if self.rows is None else self.rows


@dataclass(frozen=True, kw_only=True)
class KFold(Validation):
    folds: int = 5
    seed: int = 1

    def __post_init__(self) -> None:
        _check_seed(self.seed)
        require(self.folds >= 2, f"validation.folds must be at least 2, not {self.folds}")

    def test_sets(self, dataset: Dataset) -> list[Ints]:
        return _stratified_folds(dataset, self.folds, self.seed)

    def cautions(self, dataset: Dataset) -> list[str]:
        small = [
            f"{name} has {count} rows, too few for {self.folds} folds: some test none of it"
            for name, count in zip(dataset.outcomes, dataset.counts(), strict=True)
            if count < self.folds
        ]
        return small + super().cautions(dataset)


@dataclass(frozen=True, kw_only=True)
class Holdout(Validation):
    fraction: float = 0.25
    train: int | None = None  # in place of `fraction`: how many rows, or groups, are fitted
    seed: int = 1

    def __post_init__(self) -> None:
        _check_seed(self.seed)
        require(
            0 < self.fraction <= 0.5,
            f"validation.fraction must be above 0 and at most 0.5, not {self.fraction}",
        )

    def test_sets(self, dataset: Dataset) -> list[Ints]:
        from sklearn.model_selection import GroupShuffleSplit, StratifiedShuffleSplit

        strata, units = dataset.strata, len(np.unique(dataset.units))
        require(
            self.train is None or 2 <= self.train <= units - 2,
            f"validation.train must be from 2 to {units - 2}, not {self.train}",
        )
        if dataset.groups is not None and self.train is None:
            return _stratified_folds(dataset, round(1 / self.fraction), self.seed)[:1]
        kind = StratifiedShuffleSplit if dataset.groups is None else GroupShuffleSplit
        size = self.fraction if self.train is None else units - self.train
        splitter = kind(1, test_size=size, random_state=self.seed)
        try:
            return [np.sort(test) for _, test in splitter.split(strata, strata, dataset.groups)]
        except ValueError as error:
            raise InputError(f"cannot hold out {size:g} with some of each class: {error}") from None

    def cautions(self, dataset: Dataset) -> list[str]:
        tested = dataset.counts(self.test_sets(dataset)[0])
        untested = [
            f"{name} is too small for the holdout set to hold a row of it"
            for name, count in zip(dataset.outcomes, tested, strict=True)
            if not count
        ]
        return untested + super().cautions(dataset)


@dataclass(frozen=True, kw_only=True)
class ExactLoo(Validation):
    """One fit for each row, or for each group."""

    def test_sets(self, dataset: Dataset) -> list[Ints]:
        unit = dataset.units
        order = np.argsort(unit, kind="stable")
        tests = np.split(order, np.flatnonzero(np.diff(unit[order])) + 1)
        require(len(tests) > 1, "every row is in one group, so none can be left out")
        return tests


@dataclass(frozen=True, kw_only=True)
class PsisLoo(ExactLoo):
    """The same folds by importance sampling, with a fit only where that is unreliable."""

    def check(self, study: Study) -> None:
        reason = "validation=loo reweights the draws of one fit,"
        require(
            not study.resamples,
            f"{reason} but each fold must be resampled afresh. Use validation=kfold or loo_exact.",
        )
        require(
            not study.dataset.endpoints,
            f"{reason} which is unsafe where a compound bears on the slopes and weights of "
            "several endpoints at once. Use validation=kfold.",
        )


def _check_seed(seed: int) -> None:
    require(0 <= seed < 2**32, f"validation.seed must be from 0 to {2**32 - 1}, not {seed}")


def _stratified_folds(dataset: Dataset, folds: int, seed: int) -> list[Ints]:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    kind = StratifiedKFold if dataset.groups is None else StratifiedGroupKFold
    splitter = kind(folds, shuffle=True, random_state=seed)
    count = len(np.unique(dataset.units))
    what = "rows" if dataset.groups is None else "groups"
    require(count >= folds, f"{count} {what} are too few for {folds} folds")
    try:
        with warnings.catch_warnings(action="ignore"):  # `cautions` names the small classes.
            splits = list(splitter.split(dataset.y, dataset.strata, dataset.groups))
    except ValueError as error:
        raise InputError(f"cannot make {folds} stratified folds: {error}") from None
    return [test for _, test in splits if len(test)]
