"""The user's choices: which columns play which part, and how their values are read."""

from dataclasses import dataclass
from typing import Literal

from harness.core.errors import require
from harness.tables.cells import Name


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """conf/dataset/file.yaml describes each field."""

    target: Name | list[Name]
    positive: Name | None = None
    order: list[Name] | None = None
    drop_labels: list[Name] | None = None
    merge_labels: dict[Name, Name] | None = None
    counts: Name | None = None
    trials: Name | None = None
    features: list[Name] | None = None
    exclude: list[Name] | None = None
    formula: str | None = None
    categorical: list[Name] | None = None
    reference: dict[Name, Name] | None = None
    smiles: Name | None = None
    id: Name | None = None
    missing: Literal["refuse", "drop", "impute"] = "refuse"
    missing_codes: list[Name] | dict[Name, list[Name]] | None = None
    censored: Literal["refuse", "bound", "indicator"] | None = None
    as_written: list[Name] | None = None
    standardize: bool = True

    @property
    def targets(self) -> list[Name]:
        return self.target if isinstance(self.target, list) else [self.target]

    def __post_init__(self) -> None:
        require(self.targets, "dataset.target names no column")
        require(
            self.trials is None or len(self.targets) == 1,
            "dataset.trials takes one target, and not several endpoints",
        )
        require(
            self.positive is None or self.order is None,
            "Give dataset.positive or dataset.order, not both",
        )
        require(
            self.counts is None or self.trials is None,
            "Give dataset.counts or dataset.trials, not both",
        )
        require(
            self.features is None or self.formula is None,
            "Give dataset.features or dataset.formula, not both",
        )
        require(
            self.missing in ("refuse", "drop", "impute"),
            f"dataset.missing must be refuse, drop or impute, not {self.missing!r}",
        )
        require(
            self.trials is None or not (self.drop_labels or self.merge_labels),
            "With dataset.trials the target holds counts, so it has no labels to drop or merge",
        )
        require(
            self.censored in (None, "refuse", "bound", "indicator"),
            f"dataset.censored must be refuse, bound or indicator, not {self.censored!r}",
        )
