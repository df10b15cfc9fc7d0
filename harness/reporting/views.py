"""How a sweep's results are arranged for people, in the terminal and in the report alike."""

import itertools
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from harness.analysis.axes import AXES, FIT_AXES
from harness.analysis.bootstrap import Change
from harness.analysis.results import CellResult
from harness.analysis.sweep import Comparison, Sweep, group, place

_ARM_AXES = ("weighting", "calibration", "threshold")
_MOST_NAMED = 6
POOLED_NOTE = (
    "Pooled areas compare scores from different fits, as the paper does, and are biased down. "
    "AUC and PR-AUC rank each row by one fit, and are not."
)
IN_SAMPLE_NOTE = (
    "In-sample changes need not hold for new rows, whatever their intervals: use validation=kfold."
)


@dataclass(frozen=True)
class MetricBlock:
    """Weightings side by side, from one backend. The unweighted cell, if any, comes first."""

    title: str
    cells: list[CellResult]
    headers: list[str]
    changes: list[dict[str, Change]]  # for each cell, against the first; empty if it has none

    @property
    def caveat(self) -> str:
        return validation_caveat(self.cells[0])

    def notes(
        self, arms: Sequence[int], keys: Sequence[str], name: Callable[[str], str]
    ) -> list[str]:
        """What a reader of these columns and rows must know. `name` words a metric's key."""
        withheld: dict[str, dict[str, None]] = {}
        for arm, key in itertools.product(arms, keys):
            if (change := self.changes[arm].get(key)) and change.reason:
                withheld.setdefault(change.reason, {})[key] = None
        notes = [
            f"No interval for {', '.join(map(name, found))}: {reason}."
            if len(found) <= _MOST_NAMED
            else f"No interval for {len(found)} metrics: {reason}."
            for reason, found in withheld.items()
        ]
        if any("pooled_" in key for key in keys):
            notes.append(POOLED_NOTE)
        if self.cells[0].in_sample and any(self.changes[arm] for arm in arms):
            notes.append(IN_SAMPLE_NOTE)
        return notes


@dataclass(frozen=True)
class Timing:
    """One fit's timings: medians, where it was repeated."""

    cell: CellResult
    problem: str
    seconds: dict[str, float]
    sample_range: tuple[float, float]
    ess_per_second: float
    repeats: int
    cached: bool


def validation_caveat(cell: CellResult) -> str:
    how = "in-sample, so optimistic" if cell.in_sample else f"out-of-sample, by {cell.validation}"
    return how + f"; rows weighted by “{cell.survey_weights}”" * bool(cell.survey_weights)


def metric_blocks(sweep: Sweep) -> list[MetricBlock]:
    """Backends that agree have the same metrics, so each block shows the first that ran."""
    effects = {id(effect.weighted): effect for effect in sweep.effects}
    blocks = []
    apart = (*_ARM_AXES, "backend", "repeat")
    for family in group(sweep.ok, lambda cell: place(cell, without=apart)):
        lead = max(group(family, lambda c: (c.labels["backend"], c.labels["repeat"])), key=len)

        def baseline(cell: CellResult) -> CellResult:
            return effects[id(cell)].unweighted if id(cell) in effects else cell

        for cells in group(lead, lambda c: (baseline(c).labels["threshold"], c.survey_weights)):
            cells.sort(key=lambda cell: cell.weighting != "none")
            if cells[0].survey_weights and baseline(cells[0]) is not cells[0]:
                cells.insert(0, baseline(cells[0]))
            varying = [a for a in _ARM_AXES if len({cell.labels[a] for cell in cells}) > 1]
            rest = [axis for axis in AXES if axis not in (*varying, "weighting", "repeat")]
            always = [a for a in ("dataset", "backend", "threshold") if a not in varying]
            blocks.append(
                MetricBlock(
                    title=sweep.name(cells[0], rest, always),
                    cells=cells,
                    headers=[_arm(cell, varying) for cell in cells],
                    changes=[effects[id(c)].changes if id(c) in effects else {} for c in cells],
                )
            )
    return blocks


def timings(sweep: Sweep) -> list[Timing]:
    """Only fits that passed the density check: the speed of a wrong model means nothing."""
    fits = [cells for cells in sweep.fits if any(cell.status == "ok" for cell in cells)]
    rows = []
    for runs in group(fits, lambda cells: _place_of_fit(cells[0], without=("repeat",))):
        cells = [cells[0] for cells in runs]
        seconds = {key: [cell.timings[key] for cell in cells] for key in cells[0].timings}
        rows.append(
            Timing(
                cell=cells[0],
                problem=problem_name(sweep, cells[0]),
                # A worker starts and compiles once, so for those the first run is the one to show.
                seconds={
                    key: max(values) if key in ("startup", "compile") else statistics.median(values)
                    for key, values in seconds.items()
                },
                sample_range=(min(seconds["sample"]), max(seconds["sample"])),
                ess_per_second=statistics.median(cell.ess_per_second for cell in cells),
                repeats=len(cells),
                cached=all(cell.cached for cells in runs for cell in cells),
            )
        )
    return [row for same in group(rows, lambda row: row.problem) for row in same]


def problem_name(sweep: Sweep, cell: CellResult) -> str:
    return sweep.name(cell, ("model", "sampler", "seed"), ("dataset", "weighting"))


def warned_of(sweep: Sweep, cell: CellResult, warning: str) -> str:
    """What a warning is about: one fit's chains, or else the data set."""
    if warning.startswith("unreliable"):
        return sweep.name(cell, FIT_AXES, ("dataset", "weighting", "backend"))
    return cell.labels["dataset"]


def pair_name(pair: Comparison) -> str:
    """The two backends, with whatever else tells the two fits apart."""
    first, second = pair.first.labels, pair.second.labels
    axes = [a for a in FIT_AXES if a != "backend" and first[a] != second[a]]
    sides = (
        " ".join([side["backend"], *(f"{axis}={side[axis]}" for axis in axes)])
        for side in (first, second)
    )
    return " / ".join(sides)


def number(value: float | None, signed: bool = False) -> str:
    return "undefined" if value is None else f"{value:+.3f}" if signed else f"{value:.3f}"


def interval(change: Change) -> str:
    return "none" if change.lower is None else f"[{change.lower:+.3f}, {change.upper:+.3f}]"


def _place_of_fit(cell: CellResult, without: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(cell.labels[axis] for axis in FIT_AXES if axis not in without)


def _arm(cell: CellResult, varying: list[str]) -> str:
    parts = [cell.labels["weighting"]]
    parts += ["corrected"] * ("calibration" in varying and cell.labels["calibration"] != "none")
    parts += [f"at {cell.labels['threshold']}"] * ("threshold" in varying)
    return " ".join(parts)
