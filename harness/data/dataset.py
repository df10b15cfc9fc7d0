"""A loaded data set, and the interface of the `dataset` config group."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.model import Prior


class Coding(Protocol):
    """Turns predictor columns into a design matrix, with scaling learnt from training rows."""

    @property
    def features(self) -> tuple[str, ...]: ...

    def matrix(self, predictors: pd.DataFrame) -> Floats: ...

    def to_dict(self) -> dict[str, Any]: ...


class Design(Protocol):
    def learn(self, predictors: pd.DataFrame) -> Coding:
        """Learn scaling and imputation from these rows. The features do not depend on the rows."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Clean rows: row i of every array is row i of `predictors`."""

    name: str
    predictors: pd.DataFrame
    design: Design
    y: Ints
    classes: tuple[str, ...]
    row_ids: tuple[str, ...]
    fingerprint: str
    groups: Ints | None = None
    base_weights: Floats | None = None
    prior: Prior = "normal"
    # The paper scales DILI once, over all rows, for leave-one-out too.
    scale_once_for_loo: bool = False
    rows_dropped: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Source(ABC):
    """A frozen dataclass whose fields are the `dataset.*` keys."""

    @abstractmethod
    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        """Read and check the data. The `group` and `weight` columns are never predictors."""
