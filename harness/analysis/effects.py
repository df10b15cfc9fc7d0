"""What a weighting changed, against the unweighted cell that scored the same rows."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from harness.analysis.bootstrap import Change, change_intervals
from harness.analysis.metrics import AREAS, POOLED, all_metrics
from harness.analysis.results import CellResult

_POOLED = "scores pooled from different fits are biased, and more so without weights"
_CALIBRATION = "calibration is judged against its ideal value, and not by a change"


@dataclass(frozen=True)
class Effect:
    unweighted: CellResult  # scored with the weighted cell's survey weights, if that has any
    weighted: CellResult
    changes: dict[str, Change]

    def to_dict(self) -> dict[str, Any]:
        names = ("dataset", "backend", "weighting", "threshold", "validation", "survey_weights")
        return {
            **{name: getattr(self.weighted, name) for name in names},
            "cells": [self.unweighted.title, self.weighted.title],
            "changes": {name: asdict(change) for name, change in self.changes.items()},
        }


def effect(unweighted: CellResult, weighted: CellResult) -> Effect:
    assert unweighted.scored and weighted.scored
    baseline = replace(unweighted.scored, weight=weighted.scored.weight)
    if weighted.survey_weights:
        unweighted = replace(
            unweighted,
            scored=baseline,
            metrics=all_metrics(baseline),
            survey_weights=weighted.survey_weights,
        )
    seed, undersampled = weighted.config["seed"], weighted.weighting == "undersample"
    intervals = change_intervals(baseline, weighted.scored, seed, undersampled=undersampled)
    pooled = [*POOLED, *AREAS * (unweighted.areas_are_pooled or weighted.areas_are_pooled)]
    changes = {}
    for key, after in weighted.metrics.items():
        before = unweighted.metrics.get(key)
        if before is None or after is None:
            changes[key] = Change.undefined()
        elif key.rpartition("/")[2] in pooled:
            changes[key] = Change(after - before, reason=_POOLED)
        else:
            changes[key] = intervals.get(key) or Change(after - before, reason=_CALIBRATION)
    return Effect(unweighted, weighted, changes)
