"""ROC, precision-recall, calibration and threshold curves, with a row of panels for each cut."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness.analysis.axes import AXES
from harness.analysis.decisions import Scored, Split
from harness.analysis.net_benefit import net_benefits
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep, batches, group, place
from harness.core.arrays import Bools, Floats
from harness.reporting import views
from harness.reporting.report.decisions import decision_sheet
from harness.reporting.report.drawing import GREY, STYLES, Drawer, Sheet, Style, guide
from harness.reporting.wording import capital, cut_names

MAX_POINTS = 300
CUTS_A_SHEET = 5
_WITHIN_A_SHEET = ("weighting", "calibration", "threshold", "backend", "repeat", "intervals")


@dataclass(frozen=True)
class Rates:
    """What calling every row at or above each level gives, from the highest level down."""

    level: Floats
    sensitivity: Floats
    specificity: Floats
    precision: Floats


def rates(truth: Bools, ordering: Floats, weight: Floats) -> Rates:
    """At no more than MAX_POINTS levels of `ordering`. Needs both classes."""
    order = np.argsort(-ordering)
    level = ordering[order]
    hits, misses = ((weight * kind)[order].cumsum() for kind in (truth, ~truth))
    ends = np.flatnonzero(np.diff(level, append=-np.inf))
    if len(ends) > MAX_POINTS:
        # Even steps along the curves keep their shape where a rare class makes them steep.
        travelled = (hits / hits[-1] + misses / misses[-1] - level)[ends]
        steps = np.linspace(travelled[0], travelled[-1], MAX_POINTS)
        ends = ends[np.unique(np.searchsorted(travelled, steps))]
    precision = hits[ends] / (hits + misses)[ends]
    return Rates(level[ends], hits[ends] / hits[-1], 1 - misses[ends] / misses[-1], precision)


def reliability(split: Split, weight: Floats) -> Floats:
    """Mean probability and observed share, in 3 to 20 bins of equally many rows."""
    count = min(len(split.truth), int(np.clip(len(split.truth) ** 0.5 / 2, 3, 20)))
    edges = np.quantile(split.probability, np.linspace(0, 1, count + 1)[1:-1])
    _, bins = np.unique(np.searchsorted(edges, split.probability), return_inverse=True)
    sums = [np.bincount(bins, weight * values) for values in (split.probability, split.truth)]
    return np.array(sums) / np.bincount(bins, weight)


def curves(sweep: Sweep) -> list[Drawer]:
    """Several endpoints have an overview instead."""
    return [
        partial(_sheet, sweep, arms, cuts)
        for arms in _arms(sweep)
        for cuts in batches(list(cut_names(arms[0][0]).items()), CUTS_A_SHEET)
        if "endpoints" not in arms[0][0].data
    ]


def decision_curves(sweep: Sweep) -> list[Drawer]:
    def sheet(arms: Sequence[list[CellResult]]) -> Sheet:
        title, names = _names(sweep, arms)
        found = [net_benefits(cell.scored) for cell, *_ in arms if cell.scored]
        about = f"{capital(views.validation_caveat(arms[0][0], means=False))}."
        return decision_sheet(title, about, arms[0][0], list(zip(names, found, strict=True)))

    return [partial(sheet, arms) for arms in _arms(sweep)]


def _arms(sweep: Sweep) -> Iterator[Sequence[list[CellResult]]]:
    """A sheet's worth at a time. A threshold is a mark on a curve, so it makes no arm, and nor
    does a backend, unless it disagrees."""
    disputed = {
        pair.first.problem_hash
        for pair in sweep.comparisons
        if pair.agreement.verdict == "disagree"
    }
    for family in group(sweep.scored, _sheet_of):
        arms = []
        for same in group(family, lambda c: (c.labels["weighting"], c.labels["calibration"])):
            by_backend = group(same, lambda cell: cell.labels["backend"])
            arms += by_backend if same[0].problem_hash in disputed else by_backend[:1]
        arms.sort(key=lambda cells: cells[0].weighting != "none")
        yield from batches(arms, len(STYLES))


def _names(sweep: Sweep, arms: Sequence[list[CellResult]]) -> tuple[str, list[str]]:
    """Of a sheet, and of its arms."""
    several = len({cells[0].labels["backend"] for cells in arms}) > 1
    rest = [axis for axis in AXES if axis not in _WITHIN_A_SHEET]
    return sweep.name(arms[0][0], rest, ["dataset", *["backend"] * (not several)]), [
        sweep.name(cell, [], ["weighting", *["backend"] * several])
        + ", corrected" * (cell.labels["calibration"] != "none")
        for cell, *_ in arms
    ]


def _sheet_of(cell: CellResult) -> Hashable:
    return place(cell, without=_WITHIN_A_SHEET), _by_severity(cell), cell.survey_weights


def _counted(scored: Scored) -> Scored:
    return scored.take(np.flatnonzero(scored.weight))


def _by_severity(cell: CellResult) -> bool:
    return cell.threshold == "cutpoint"


def _sheet(
    sweep: Sweep, arms: Sequence[list[CellResult]], cuts: Sequence[tuple[str, str]]
) -> Sheet:
    first = arms[0][0]
    title, names = _names(sweep, arms)
    legend = list(zip(names, STYLES, strict=False))
    about = f"{capital(views.validation_caveat(first))}. Large marks are the thresholds in use."
    sheet = Sheet(f"Curves: {title}", about, legend, shape=(len(cuts), 4), height=1.95, spare=0.2)
    level = "Severity threshold" if _by_severity(first) else "Probability threshold"
    scored = [
        [_counted(c.scored) for c, *_ in group(cells, lambda c: c.threshold) if c.scored]
        for cells in arms
    ]
    for row, (prefix, cut) in enumerate(cuts):
        truth = scored[0][0].splits()[prefix].truth
        name = f"Positive: {cut} ({truth.sum():,} of {len(truth):,} rows)"
        if truth.all() or not truth.any():
            sheet.row_title(row, f"{name}. The curves need rows of both kinds.")
            continue
        sheet.row_title(row, name)
        panels = _panels(sheet, row, level, np.average(truth, weights=scored[0][0].weight))
        for found, (_, style) in zip(scored, legend, strict=True):
            _draw(panels, found, prefix, style)
    return sheet


def _panels(sheet: Sheet, row: int, level: str, prevalence: float) -> list[Axes]:
    panels = [
        sheet.panel(row, 0, "ROC", "1 − specificity", "Sensitivity"),
        sheet.panel(row, 1, "Precision-recall", "Sensitivity", "PPV"),
        sheet.panel(row, 2, "Calibration", "Predicted probability", "Observed share"),
        sheet.panel(row, 3, "Threshold", level, "Sensitivity ↘  specificity ↗"),
    ]
    for axes in panels:
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xticks=(0, 0.5, 1), yticks=(0, 0.5, 1))
    for axes in (panels[0], panels[2]):
        axes.plot((0, 1), (0, 1), color=GREY, linewidth=0.6)
    guide(panels[1], y=prevalence)
    return panels


def _draw(panels: list[Axes], scored: list[Scored], prefix: str, style: Style) -> None:
    """`scored` differ only in their threshold."""
    splits = [rows.splits()[prefix] for rows in scored]
    roc, precision, calibration, threshold = panels
    truth, weight = splits[0].truth, scored[0].weight
    found = rates(truth, splits[0].ranking, weight)
    roc.plot(np.r_[0, 1 - found.specificity], np.r_[0, found.sensitivity], **style.line)
    recall = np.r_[0, found.sensitivity], np.r_[found.precision[0], found.precision]
    precision.plot(*recall, drawstyle="steps-pre", **style.line)
    calibration.plot(
        *reliability(splits[0], weight), marker=style.marker, markersize=3.5, **style.line
    )
    found = rates(truth, splits[0].score, weight)
    levels = np.r_[1, found.level, 0]
    for values in (np.r_[0, found.sensitivity, 1], np.r_[1, found.specificity, 0]):
        threshold.plot(levels, values, drawstyle="steps-post", **style.line)
    hits, calls = np.array([(weight @ (s.call & truth), weight @ s.call) for s in splits]).T
    marks: dict[str, Any] = style.points | {
        "markersize": 8,
        "markeredgecolor": "white",
        "zorder": 3,
    }
    sensitivity, specificity = hits / (weight @ truth), 1 - (calls - hits) / (weight @ ~truth)
    roc.plot(1 - specificity, sensitivity, **marks)
    precision.plot(sensitivity, hits / np.where(calls, calls, np.nan), **marks)
    # With threshold=prevalence, each fold has a threshold of its own.
    cut = list(scored[0].splits()).index(prefix)
    used = [rows.thresholds[:, cut].mean() for rows in scored]
    threshold.plot(used * 2, np.r_[sensitivity, specificity], **marks)
