"""Fits of several endpoints, side by side in one overview."""

from dataclasses import dataclass

from harness.analysis.axes import AXES
from harness.analysis.bootstrap import Change
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep, group, place
from harness.reporting import views

METRICS = ("auc", "sensitivity", "specificity", "calibration_intercept")
_ARM_AXES = ("model", "weighting", "calibration", "threshold")


@dataclass(frozen=True)
class Overview:
    """Cells that scored the same rows, from one backend."""

    title: str
    cells: list[CellResult]
    names: list[str]
    changes: list[dict[str, Change]]  # for each cell, against its unweighted twin

    @property
    def endpoints(self) -> dict[str, str]:
        """Each one's name with its positives and its labels, by the prefix of its metrics."""
        data = self.cells[0].data
        sizes = zip(data["endpoints"], data["counts"][::2], data["counts"][1::2], strict=True)
        return {f"{name}/": f"{name} ({yes:,} of {no + yes:,})" for name, no, yes in sizes}

    def rows(self) -> list[list[str]]:
        arms = list(zip(self.cells, self.names, self.changes, strict=True))
        return [
            [
                (prefix[:-1] or "mean") * (cell is self.cells[0]),
                name,
                *(views.starred(cell, prefix + key, changes) for key in METRICS),
            ]
            for prefix in (*self.endpoints, "")
            for cell, name, changes in arms
        ]

    def notes(self) -> list[str]:
        shown = [
            (prefix[:-1], change)
            for changes in self.changes
            for prefix in self.endpoints
            for key in METRICS[:-1]
            if (change := changes.get(prefix + key))
        ]
        stars = f"{views.STAR_NOTE} No allowance is made for the number of endpoints."
        withheld = [
            f"{', '.join(dict.fromkeys(name for name, _ in same))}: some changes have no interval, "
            f"since {same[0][1].reason}."
            for same in group((p for p in shown if p[1].reason), lambda pair: pair[1].reason)
        ]
        return [stars] * any(change.is_clear for _, change in shown) + withheld


def overviews(sweep: Sweep) -> list[Overview]:
    changes = {id(effect.weighted): effect.changes for effect in sweep.effects}
    several = (cell for cell in sweep.scored if "endpoints" in cell.data)
    found = []
    for family in group(several, lambda c: place(c, without=(*_ARM_AXES, "backend", "repeat"))):
        cells = max(group(family, lambda c: (c.labels["backend"], c.labels["repeat"])), key=len)
        rest = [axis for axis in AXES if axis not in (*_ARM_AXES, "repeat")]
        title = sweep.name(cells[0], rest, ("dataset", "backend"))
        each = [changes.get(id(cell), {}) for cell in cells]
        found.append(Overview(title, cells, views.setting_names(cells), each))
    return found
