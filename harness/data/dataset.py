"""A loaded data set, and the interface of the `dataset` config group."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.model import Prior
from harness.data.coding import Design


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

    @cached_property
    def checksum(self) -> float:
        """A random projection, which unlike `fingerprint` hardly moves with a last bit."""
        weights = np.ones(len(self.y)) if self.base_weights is None else self.base_weights
        table = np.column_stack([self.design.values(self.predictors), self.y, weights])
        scale = np.nanmax(np.abs(table), axis=0, initial=np.finfo(float).tiny)
        values = np.append(np.nan_to_num(table / scale, nan=2), np.log(scale))
        # Unlike Generator, RandomState keeps its stream in every release of NumPy.
        factors = np.random.RandomState(0).uniform(-1, 1, len(values))
        return math.fsum(values * (factors + np.sign(factors)))


class Source(ABC):
    """A frozen dataclass whose fields are the `dataset.*` keys."""

    @abstractmethod
    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        """Read and check the data. The `group` and `weight` columns are never predictors."""
