"""Figures that set the backends side by side: posteriors, z-scores and timings."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from harness.analysis.results import CellResult
from harness.analysis.sweep import Comparison, Sweep, batches, group
from harness.reporting import views
from harness.reporting.report.drawing import (
    FAINT,
    STYLES,
    Drawer,
    Sheet,
    Style,
    guide,
    segments,
)
from harness.reporting.report.forests import intervals, offset, row_panel, row_sheet

MAX_PARAMETERS = 40
ROWS_A_SHEET = 24
PANELS_ACROSS = 3


def posteriors(sweep: Sweep) -> list[Drawer]:
    styles = _backend_styles(sweep)
    # Repeats are for timing, and would only crowd the figure.
    fits = [cells[0] for cells in sweep.fits if cells[0].labels["repeat"] == "1"]
    fits = fits or [cells[0] for cells in sweep.fits]
    return [
        partial(_posterior_sheet, sweep, panels, styles)
        for same in group(fits, lambda c: (c.labels["dataset"], c.labels["model"], *c.parameters))
        for panels in batches(group(same, partial(views.problem_name, sweep)), PANELS_ACROSS)
    ]


def z_scores(sweep: Sweep, pairs: Sequence[Comparison]) -> list[Drawer]:
    judged = [pair for pair in pairs if pair.agreement.differences]
    return [partial(_z_sheet, sweep, batch) for batch in batches(judged, ROWS_A_SHEET)]


def timings(sweep: Sweep, rows: Sequence[views.Timing]) -> list[Drawer]:
    problems = group(rows, lambda row: row.problem) if len(rows) > 1 else []
    styles = _backend_styles(sweep)
    return [partial(_timing_sheet, batch, styles) for batch in batches(problems, ROWS_A_SHEET)]


def _posterior_sheet(
    sweep: Sweep, panels: Sequence[list[CellResult]], styles: dict[str, Style]
) -> Sheet:
    first = panels[0][0]
    names = _chosen_parameters(first)
    about = "Posterior medians and 95% intervals"
    if len(names) < len(first.parameters):
        about += f" of the {len(names)} of {len(first.parameters):,} parameters furthest from zero"
    backends = sorted({cell.labels["backend"] for cells in panels for cell in cells})
    title = "Posteriors: " + sweep.name(first, ["model"], ["dataset"])
    legend = [(name, styles[name]) for name in backends]
    sheet = row_sheet(title, about, legend, names, len(panels), len(backends))
    drawn = []
    for column, cells in enumerate(panels):
        name = sweep.name(cells[0], ("sampler", "seed"), ["weighting"])
        adjusted = "sandwich_sd" in cells[0].parameters[names[0]]
        axes = row_panel(sheet, column, names, name + " (sandwich intervals)" * adjusted, "Value")
        guide(axes, x=0)
        for cell in cells:
            values = [[cell.parameters[n][k] for k in ("median", "lower", "upper")] for n in names]
            backend = cell.labels["backend"]
            rows = np.arange(len(names)) + offset(backends.index(backend), len(backends))
            intervals(axes, rows, values, styles[backend])
        drawn.append(axes)
    limits = [limit for axes in drawn for limit in axes.get_xlim()]
    for axes in drawn:
        axes.set_xlim(min(limits), max(limits))
    return sheet


def _chosen_parameters(cell: CellResult) -> list[str]:
    rows = cell.parameters
    distance = np.array([abs(row["mean"]) / (row["sd"] or math.inf) for row in rows.values()])
    names = list(rows)
    return [names[i] for i in sorted(np.argsort(-distance, kind="stable")[:MAX_PARAMETERS])]


def _z_sheet(sweep: Sweep, pairs: Sequence[Comparison]) -> Sheet:
    labels = [f"{views.problem_name(sweep, p.first)}: {views.pair_name(p)}" for p in pairs]
    within, beyond = Style(STYLES[0].colour, "|"), Style(STYLES[1].colour, "X")
    about = (
        "A mark for the mean, sd, 5% and 95% quantile of each parameter. "
        "The band is the tightest of their bounds."
    )
    legend = [("within its bound", within), ("beyond its bound", beyond)]
    sheet = row_sheet("Differences between backends", about, legend, labels, 1, 2)
    points = np.array(
        [(d.z, d.excess, row) for row, p in enumerate(pairs) for d in p.agreement.differences]
    )
    bounds = np.array([np.fmin.reduce([d.bound for d in p.agreement.differences]) for p in pairs])
    edge = 2 * float(np.fmax.reduce([3, *bounds]))
    cut = f" (beyond ±{edge:.0f}, drawn at the edge)" * bool((np.abs(points[:, 0]) > edge).any())
    axes = row_panel(sheet, 0, labels, "", f"z: the difference in Monte Carlo errors{cut}")
    rows = np.arange(len(pairs))
    segments(axes, (-bounds, bounds), (rows, rows), FAINT, 14)
    for style, chosen in ((within, points[:, 1] <= 1), (beyond, points[:, 1] > 1)):
        z, _, row = points[chosen].T
        # Marks that would coincide are drawn once, which bounds the file at any number of them.
        marks = np.unique(np.column_stack([np.clip(z, -edge, edge).round(2), row]), axis=0)
        axes.plot(*marks.T, **style.points, markersize=8, alpha=0.75)
    axes.set_xlim(-1.03 * edge, 1.03 * edge)
    return sheet


def _timing_sheet(problems: Sequence[list[views.Timing]], styles: dict[str, Style]) -> Sheet:
    labels = [same[0].problem for same in problems]
    placed = [(i, row) for i, same in enumerate(problems) for row in same]
    backends = sorted({row.cell.labels["backend"] for _, row in placed})
    about = "Warm-up and sampling, on a logarithmic scale."
    about += " A line spans the repeats." * any(row.repeats > 1 for _, row in placed)
    about += " Hollow marks are cached timings." * any(row.cached for _, row in placed)
    legend = [(name, styles[name]) for name in backends]
    sheet = row_sheet("Speed", about, legend, labels, 2, len(backends))
    seconds = row_panel(sheet, 0, labels, "Time (less is faster)", "Seconds")
    rates = row_panel(
        sheet, 1, labels, "Efficiency (more is faster)", "Effective samples per second"
    )
    for same in group(placed, lambda pair: (pair[1].cell.labels["backend"], pair[1].cached)):
        backend, cached = same[0][1].cell.labels["backend"], same[0][1].cached
        rows = np.array([i for i, _ in same]) + offset(backends.index(backend), len(backends))
        values = [
            [r.figures["sample"], *r.sample_range, *[r.figures["ess_per_second"]] * 3]
            for _, r in same
        ]
        with np.errstate(divide="ignore"):
            logs = np.log10(values)
        intervals(seconds, rows, logs[:, :3], styles[backend], hollow=cached)
        intervals(rates, rows, logs[:, 3:], styles[backend], hollow=cached)
    for axes in (seconds, rates):
        _label_logarithms(axes)
    return sheet


def _label_logarithms(axes: Axes) -> None:
    """matplotlib's own logarithmic axis typesets its labels as mathematics, which is slow."""
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high - low < 1.4 else (1,)
    ticks = [step * 10.0**power for power in range(-6, 10) for step in steps]
    first, last = np.searchsorted(np.log10(ticks), (low, high))
    ticks = ticks[max(first - 1, 0) : last + 1]
    axes.set_xticks(np.log10(ticks), [f"{tick:,.10g}" for tick in ticks])


def _backend_styles(sweep: Sweep) -> dict[str, Style]:
    """The same in every figure. Past the palette's end, markers pair with other colours."""
    n = len(STYLES)
    return {
        name: Style(STYLES[i % n].colour, STYLES[(i + i // n) % n].marker)
        for i, name in enumerate(sorted({cells[0].labels["backend"] for cells in sweep.fits}))
    }
