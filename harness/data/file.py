"""The user's own table."""

from dataclasses import dataclass

import pandas as pd

from harness.data.build import Recipe, build_dataset
from harness.data.dataset import Dataset, Source
from harness.data.table import table_from_frame


@dataclass(frozen=True, kw_only=True)
class File(Recipe, Source):
    path: str

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        table = table_from_frame(pd.read_csv(self.path), self.path)
        return build_dataset("file", table, self, group=group, weight=weight)
