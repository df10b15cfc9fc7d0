"""Settings summarised over their replicates, and against their baseline's, pair by pair."""

from collections import Counter
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.analysis.results import CellResult
from harness.core.arrays import Floats

# What a replicate's row holds besides its metrics. The others have a prefix, as in `mean:tau[x]`.
ABOUT = ("replicate", "status", "reason", "seed", "data_seed", "seconds")
STATUSES = ("ok", "noisy", "failed")


@dataclass(frozen=True)
class Estimate:
    """Over the `count` replicates in which it is defined. `mcse` is the mean's standard error."""

    mean: float | None
    median: float | None
    mcse: float | None
    count: int


def estimate(values: Floats) -> Estimate:
    values = values[np.isfinite(values)]
    if not len(values):
        return Estimate(None, None, None, 0)
    mcse = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
    return Estimate(float(values.mean()), float(np.median(values)), mcse, len(values))


@dataclass(frozen=True, eq=False)
class Summary:
    """Noisy replicates are in every figure. Failed ones have none to give."""

    cell: CellResult
    baseline: "Summary | None" = None

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return self.cell.replicates or []

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row["status"] for row in self.rows)
        return {status: found[status] for status in STATUSES}

    @property
    def shares_rows(self) -> bool:
        return self.rows[0]["data_seed"] is None

    def values(self, key: str) -> Floats:
        return np.array([row.get(key) for row in self.rows], dtype=np.float64)

    def paired(self, key: str) -> Floats:
        """Each replicate's value less the baseline's on the same rows."""
        assert self.baseline
        ours, theirs = self.values(key), self.baseline.values(key)
        shared = min(len(ours), len(theirs))
        return ours[:shared] - theirs[:shared]

    @cached_property
    def metrics(self) -> dict[str, Estimate]:
        return self.estimates("")

    @cached_property
    def differences(self) -> dict[str, Estimate]:
        if not self.baseline:
            return {}
        shared = (key for key in self.metrics if key in self.baseline.metrics)
        return {key: estimate(self.paired(key)) for key in shared}

    def estimates(self, kind: str) -> dict[str, Estimate]:
        """Of the columns `kind:name`, by name; or with no kind, of the metrics."""
        keys = dict.fromkeys(key for row in self.rows for key in row if key not in ABOUT)
        return {
            key.removeprefix(f"{kind}:") if kind else key: estimate(self.values(key))
            for key in keys
            if _kind(key) == kind
        }

    def to_dict(self) -> dict[str, Any]:
        cell = self.cell
        names = ("dataset", "weighting", "backend", "validation", "threshold", "labels", "title")

        def plain(found: dict[str, Estimate]) -> dict[str, Any]:
            return {name: asdict(each) for name, each in found.items()}

        return {
            **{name: getattr(cell, name) for name in (*names, "run_id")},
            **{name: cell.config[name] for name in ("model", "calibration", "intervals")},
            "replicates": len(self.rows),
            "counts": self.counts,
            "shares_rows": self.shares_rows,
            "metrics": plain(self.metrics),
            "baseline": self.baseline.cell.title if self.baseline else None,
            "differences": plain(self.differences),
            "parameters": plain(self.estimates("mean")),
            "coefficients": {kind: plain(self.estimates(kind)) for kind in AGAINST_TRUTH},
        }


# For each coefficient of simulated data: its error, and its interval's cover and width.
AGAINST_TRUTH = ("bias", "coverage", "interval_width")


def _kind(key: str) -> str:
    """An endpoint's metric may have a colon too, but never ends as a parameter's name does."""
    kind, colon, name = key.partition(":")
    is_parameter = name.endswith("]") or "/" not in name
    return kind if colon and is_parameter and kind in ("mean", *AGAINST_TRUTH) else ""


def summarise_family(cells: list[CellResult]) -> list[Summary]:
    """Of settings that scored the same rows. The baseline, the first with no weighting, leads."""
    first, *others = sorted(cells, key=lambda cell: cell.weighting != "none")
    baseline = Summary(first)
    return [baseline, *(Summary(cell, baseline) for cell in others)]
