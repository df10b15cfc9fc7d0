"""The interface of the `dataset` config group."""

from abc import ABC, abstractmethod

from harness.design.dataset import Dataset


class Source(ABC):
    """A frozen dataclass whose fields are the `dataset.*` keys."""

    @abstractmethod
    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        """Read and check the data. The `group` and `weight` columns are never predictors."""
