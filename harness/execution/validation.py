"""Validation schemes: which rows are scored, by a fit to which other rows."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from harness.core.arrays import Ints
from harness.core.errors import InputError, require
from harness.design.dataset import Dataset


@dataclass(frozen=True, kw_only=True)
class Validation(ABC):
    """Rows that share a value in the `group` column are never split between fit and test."""

    group: str | None = None

    @abstractmethod
    def test_sets(self, dataset: Dataset) -> list[Ints]:
        """The rows that each fold holds out."""

    def cautions(self, dataset: Dataset) -> list[str]:
        """Classes that are too small for these folds."""
        found = {}
        counts = np.bincount(dataset.y)
        for test in self.test_sets(dataset):
            held_out = np.bincount(dataset.y[test], minlength=len(counts))
            for k in np.flatnonzero(held_out == counts):
                found[k] = f"one fold is fitted with no row of class {dataset.classes[k]!r}"
        return list(found.values())


@dataclass(frozen=True, kw_only=True)
class InSample(Validation):
    def test_sets(self, dataset: Dataset) -> list[Ints]:
        return []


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
            f"class {name!r} has {count} rows, too few for {self.folds} folds: some test none of it"
            for name, count in zip(dataset.classes, np.bincount(dataset.y), strict=True)
            if count < self.folds
        ]
        return small + super().cautions(dataset)


@dataclass(frozen=True, kw_only=True)
class Holdout(Validation):
    fraction: float = 0.25
    seed: int = 1

    def __post_init__(self) -> None:
        _check_seed(self.seed)
        require(
            0 < self.fraction <= 0.5,
            f"validation.fraction must be above 0 and at most 0.5, not {self.fraction}",
        )

    def test_sets(self, dataset: Dataset) -> list[Ints]:
        from sklearn.model_selection import StratifiedShuffleSplit

        if dataset.groups is not None:
            return _stratified_folds(dataset, round(1 / self.fraction), self.seed)[:1]
        splitter = StratifiedShuffleSplit(1, test_size=self.fraction, random_state=self.seed)
        try:
            return [np.sort(test) for _, test in splitter.split(dataset.y, dataset.y)]
        except ValueError as error:
            raise InputError(f"cannot hold out {self.fraction:g} of each class: {error}") from None

    def cautions(self, dataset: Dataset) -> list[str]:
        tested = set(dataset.y[self.test_sets(dataset)[0]])
        untested = [
            f"class {name!r} is too small for the holdout set to hold a row of it"
            for k, name in enumerate(dataset.classes)
            if k not in tested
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
            splits = list(splitter.split(dataset.y, dataset.y, dataset.groups))
    except ValueError as error:
        raise InputError(f"cannot make {folds} stratified folds: {error}") from None
    return [test for _, test in splits if len(test)]
