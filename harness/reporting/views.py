"""How a sweep's results are arranged for people, in the terminal and in the report alike."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harness.analysis.axes import AXES, FIT_AXES
from harness.analysis.bootstrap import Change
from harness.analysis.results import CellResult
from harness.analysis.sweep import Comparison, Sweep, group, place

_ARM_AXES = ("weighting", "calibration", "threshold")
_MOST_NAMED = 6
STAR_NOTE = "* The 95% interval for the change from no weighting excludes zero."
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
        found = ((key, self.changes[arm].get(key)) for arm in arms for key in keys)
        notes = withheld_notes((name(key), change) for key, change in found if change)
        if any("pooled_" in key for key in keys):
            notes.append(POOLED_NOTE)
        if self.cells[0].in_sample and any(self.changes[arm] for arm in arms):
            notes.append(IN_SAMPLE_NOTE)
        return notes


@dataclass(frozen=True)
class Timing:
    """One fit's `FIGURES`: medians, where it was repeated."""

    cell: CellResult
    problem: str
    figures: dict[str, float]
    sample_range: tuple[float, float]
    repeats: int
    cached: bool

    @property
    def backend(self) -> str:
        return self.cell.labels["backend"]

    def shown(self, key: str) -> str:
        value = self.figures.get(key, math.nan)
        return "–" if math.isnan(value) else format(value, FIGURES[key].form)


class Figure(NamedTuple):
    short: str
    long: str
    form: str


FIGURES = {
    "startup": Figure("start", "Start-up, s", ".2f"),
    "compile": Figure("compile", "Compile, s", ".2f"),
    "sample": Figure("sample", "Sample, s", ".2f"),
    "folds": Figure("folds", "Folds, s", ".2f"),
    "cpu": Figure("CPU", "CPU, s", ".2f"),
    "first_answer": Figure("cold", "First answer, s", ".1f"),
    "peak_megabytes": Figure("MB", "Peak MB", ",.0f"),
    "ess_per_gradient": Figure("ESS/grad", "ESS a gradient", ".3f"),
    "gradients_per_second": Figure("grad/s", "Gradients a second", ",.0f"),
    "ess_per_second": Figure("ESS/s", "ESS a second", ",.0f"),
}


def validation_caveat(cell: CellResult, *, means: bool = True) -> str:
    if cell.program:
        return "not computed"
    how = "in-sample, so optimistic" if cell.in_sample else f"out-of-sample, by {cell.validation}"
    if means and "endpoints" in cell.data:
        how += f"; means of {len(cell.data['endpoints'])} endpoints"
    return how + f"; rows weighted by “{cell.survey_weights}”" * bool(cell.survey_weights)


def metric_blocks(sweep: Sweep) -> list[MetricBlock]:
    """Backends that agree have the same metrics, so each block shows the first that ran."""
    effects = {id(effect.weighted): effect for effect in sweep.effects}
    blocks = []
    apart = (*_ARM_AXES, "backend", "repeat")
    for family in group(sweep.scored, lambda cell: place(cell, without=apart)):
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
    fresh = {cell.fit_key for cell in sweep.cells if not cell.cached}
    rows = []
    for cells in sweep.repeats:
        each = [cell.timings | cell.ran | cell.efficiency for cell in cells]
        found = {key: values for key in FIGURES if (values := [e[key] for e in each if key in e])}
        rows.append(
            Timing(
                cell=cells[0],
                problem=problem_name(sweep, cells[0]),
                # A worker starts and compiles once, so for those the first run is the one to show.
                figures={
                    key: max(values) if key in ("startup", "compile") else statistics.median(values)
                    for key, values in found.items()
                },
                sample_range=(min(found["sample"]), max(found["sample"])),
                repeats=len(cells),
                cached=not any(cell.fit_key in fresh for cell in cells),
            )
        )
    return [row for same in group(rows, lambda row: row.problem) for row in same]


def withheld_notes(changes: Iterable[tuple[str, Change]]) -> list[str]:
    """Why these named changes have no interval."""
    notes = []
    for same in group((pair for pair in changes if pair[1].reason), lambda pair: pair[1].reason):
        names = list(dict.fromkeys(name for name, _ in same))
        which = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} metrics"
        notes.append(f"No interval for {which}: {same[0][1].reason}.")
    return notes


def starred(cell: CellResult, key: str, changes: dict[str, Change]) -> str:
    return number(cell.metrics.get(key)) + (
        "*" if key in changes and changes[key].is_clear else " "
    )


def coefficients(cell: CellResult) -> tuple[list[list[str]], list[str]]:
    """Rows of a parameter's name, median and interval, and the same as an odds ratio; and notes."""
    rows = []
    for name, row in cell.parameters.items():
        values = np.array([row[key] for key in ("median", "lower", "upper")])
        with np.errstate(over="ignore"):
            ratios = _estimate(np.exp(values)) if name in cell.log_odds_ratios else ["", ""]
        rows.append([name, *_estimate(values), *ratios])
    if not cell.log_odds_ratios:
        return [row[:3] for row in rows], []
    scaled = cell.config.get("dataset.standardize", True)
    notes = [f"A numeric predictor's effect is per {'standard deviation' if scaled else 'unit'}."]
    fitted = cell.data["rows"] + cell.data.get("historical_rows", 0)
    if cell.config["intervals"] == "sandwich":
        notes.append("These are sandwich intervals.")
    elif cell.weighting != "undersample" and "resampled_rows" in cell.data:
        notes.append("Copied or made-up rows make these intervals too narrow.")
    elif "endpoints" in cell.data:
        notes += ["Weighting makes these intervals too narrow."] * (cell.weighting != "none")
    elif cell.weighting not in ("none", "undersample") and cell.data["kish_size"] < fitted * (
        1 - 1e-9
    ):
        advice = ": add intervals=sandwich" * (cell.config["model"] != "horseshoe")
        notes.append(f"Weighting makes these intervals too narrow{advice}.")
    return rows, notes


def _estimate(values: np.ndarray) -> list[str]:
    centre, lower, upper = (f"{value:#.3g}".rstrip(".") for value in values)
    return [centre, f"[{lower}, {upper}]"]


def largest_residual(sweep: Sweep) -> float | None:
    """None if no fit has a reference density."""
    residuals = (cells[0].density_residual for cells in sweep.fits)
    return max((residual for residual in residuals if residual is not None), default=None)


def problem_name(sweep: Sweep, cell: CellResult) -> str:
    return sweep.name(cell, ("model", "sampler", "seed"), ("dataset", "weighting"))


def warned_of(sweep: Sweep, cell: CellResult, warning: str) -> str:
    """What a warning is about: one problem's prior, one fit's chains, or else the data set."""
    if warning.startswith("prior"):
        return problem_name(sweep, cell)
    if warning.startswith("unreliable"):
        return sweep.name(cell, FIT_AXES, ("dataset", "weighting", "backend"))
    return cell.labels["dataset"]


def setting_names(cells: Sequence[CellResult]) -> list[str]:
    """Short, and different for cells that differ. One with both repairs is called repaired."""
    varying = [axis for axis in AXES if len({cell.labels[axis] for cell in cells}) > 1]
    commonest = statistics.mode(cell.labels["threshold"] for cell in cells)

    def parts(cell: CellResult) -> Iterator[str]:
        for axis, label in cell.labels.items():
            if axis == "weighting" or (axis in varying and axis in ("dataset", "model", "backend")):
                yield label
            elif axis == "threshold" and label != commonest:
                yield f"at {label}"
            elif axis in varying and label in ("corrected", "sandwich"):
                yield label
            elif axis in varying and axis not in ("threshold", "calibration", "intervals"):
                yield f"{axis}={label}"

    return [", ".join(parts(cell)).replace("corrected, sandwich", "repaired") for cell in cells]


def class_sizes(data: dict[str, Any]) -> list[tuple[str, int, float]]:
    """Each class's name, rows and weight. Of several endpoints, the positive class of each."""
    if "endpoints" not in data:
        return list(zip(data["classes"], data["counts"], data["class_weights"], strict=True))
    positives = data["counts"][1::2], data["class_weights"][1::2]
    return list(zip(data["endpoints"], *positives, strict=True))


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


def _arm(cell: CellResult, varying: list[str]) -> str:
    parts = [cell.labels["weighting"]]
    parts += ["corrected"] * ("calibration" in varying and cell.labels["calibration"] != "none")
    parts += [f"at {cell.labels['threshold']}"] * ("threshold" in varying)
    return " ".join(parts)
