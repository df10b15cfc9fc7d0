"""A loaded data set, and the interface of the `dataset` config group."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.model import Prior
from harness.data.coding import Coding, Design

__all__ = ["Coding", "Dataset", "Design", "Source"]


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
