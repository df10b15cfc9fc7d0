"""A later run against a baseline: what changed, by how much, and what else differs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from harness.analysis.agreement import judge
from harness.checks.baseline import Data, Record

# Far above what a last bit does to a checksum or a weight, and far below any real edit.
ROUNDING = 1e-9
_NAMES = ("dataset", "weighting", "backend")

Status = Literal["agree", "disagree", "inconclusive", "changed", "failed", "missing"]


@dataclass(frozen=True)
class Drift:
    """What became of one fit of a baseline. Only `agree` passes."""

    before: Record
    after: Record | None
    status: Status
    reasons: tuple[str, ...] = ()
    max_z: float | None = None

    @property
    def slowdown(self) -> float | None:
        """The sampling time over the baseline's. None unless the run itself sampled."""
        if self.after is None or self.after.failure or self.after.cached:
            return None
        return self.after.seconds / max(self.before.seconds, 1e-6)

    def context(self) -> list[str]:
        """The settings and the package versions that differ, which may explain a change."""
        if self.after is None:
            return []
        settings = _changes(self.before.settings, self.after.settings)
        lines = [f"settings that differ: {settings}"] * bool(settings)
        if self.after.versions:
            versions = _changes(self.before.versions, self.after.versions)
            lines.append(f"versions that differ: {versions or 'none'}")
        return lines


def compare(baseline: Sequence[Record], run: Sequence[Record]) -> list[Drift]:
    """One drift or more for every fit of the baseline."""
    drifts = []
    for before in baseline:
        found = [_drift(before, after) for after in _successors(before, baseline, run)]
        drifts += found or [Drift(before, None, "missing", ("the run has no such fit",))]
    return drifts


def _successors(before: Record, baseline: Sequence[Record], run: Sequence[Record]) -> list[Record]:
    """The run's fits that stand where this one stood.

    They are found by settings, not by hash, so that a changed fit is compared and not just
    missed. They share its names, and whatever tells it from others of those names.
    """
    namesakes = [fit for fit in baseline if _same(fit, before, _NAMES)]
    telling = [key for fit in namesakes for key in _differing(fit.settings, before.settings)]
    found = [fit for fit in run if _same(fit, before, [*_NAMES, *telling])]
    distances = [len(_differing(fit.settings, before.settings)) for fit in found]
    return [fit for fit, away in zip(found, distances, strict=True) if away == min(distances)]


def _drift(before: Record, after: Record) -> Drift:
    if after.failure:
        return Drift(before, after, "failed", (after.failure,))
    changes = _problem_changes(before, after)
    if gone := _differing(dict.fromkeys(before.parameters, 1), dict.fromkeys(after.parameters, 1)):
        changes.append(f"only one of the fits has {', '.join(gone)}")
        return Drift(before, after, "changed", tuple(changes))
    found = judge(before, after)
    reasons = tuple(filter(None, [*changes, found.reason]))
    return Drift(before, after, "changed" if changes else found.verdict, reasons, found.max_z)


def _problem_changes(before: Record, after: Record) -> list[str]:
    """These fail even where the posterior moves too little to see."""
    keys = _differing(before.settings, after.settings)
    changes = ["the prior changed"] * any(key.startswith("model") for key in keys)
    changes += ["the historical rows' discount changed"] * ("dataset.a0" in keys)
    changes += ["the predictors' scaling changed"] * ("dataset.standardize" in keys)
    old, new = before.data, after.data
    if old.counts != new.counts:
        changes.append(
            f"the data changed: the classes had {old.counts} rows, and have {new.counts}"
        )
    elif not _same_values(old, new):
        changes.append("the data changed: the rows have other values, or another order")
    elif not np.allclose(old.class_weights, new.class_weights, rtol=ROUNDING, atol=0):
        was, now = (", ".join(f"{w:.6g}" for w in data.class_weights) for data in (old, new))
        changes.append(f"the class weights changed from {was} to {now}")
    return changes


def _same_values(old: Data, new: Data) -> bool:
    if old.checksum is None or new.checksum is None:
        return old.hash == new.hash
    return abs(old.checksum - new.checksum) <= ROUNDING


def _same(first: Record, second: Record, keys: Sequence[str]) -> bool:
    return all(first.settings.get(key) == second.settings.get(key) for key in keys)


def _differing(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[str]:
    return [key for key in {**first, **second} if first.get(key) != second.get(key)]


def _changes(first: Mapping[str, Any], second: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} {first.get(key, 'none')} -> {second.get(key, 'none')}"
        for key in _differing(first, second)
    )
