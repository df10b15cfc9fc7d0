"""The user's own table."""

from dataclasses import dataclass

from harness.data.build import build_dataset
from harness.data.cells import Name, as_text
from harness.data.dataset import Dataset, Source
from harness.data.reading import Dialect, read_table
from harness.data.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class File(Recipe, Dialect, Source):
    path: str | int

    def __post_init__(self) -> None:
        Recipe.__post_init__(self)
        Dialect.__post_init__(self)

    def load(self, *, group: Name | None = None, weight: Name | None = None) -> Dataset:
        named = (self.target, self.id, self.smiles, group, weight, *(self.features or ()))
        expected = [as_text(name) for name in named if name is not None]
        table = read_table(str(self.path), self, expected)
        return build_dataset("file", table, self, group=group, weight=weight)
