"""Line plots of the main metrics, and of speed, against the number that a sweep varies."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from harness.analysis.results import CellResult
from harness.analysis.sweep import batches
from harness.reporting import views
from harness.reporting.report.drawing import GREY, STYLES, Drawer, Sheet, Style
from harness.reporting.trends import Line, Trend
from harness.reporting.wording import capital

ACROSS = 3
# Values that span this factor get a logarithmic axis.
_WIDE = 30
Value = Callable[[CellResult], float | None]


def metric_lines(trends: Sequence[Trend]) -> list[Drawer]:
    return [
        partial(_metric_sheet, trend, lines)
        for trend in trends
        for lines in batches(trend.metric_lines, len(STYLES))
        if trend.metrics
    ]


def speed_lines(trends: Sequence[Trend], timings: Sequence[views.Timing]) -> list[Drawer]:
    return [
        partial(_speed_sheet, trend, lines, timings)
        for trend in trends
        for lines in batches(trend.lines, len(STYLES))
        if trend.changes_the_fit
    ]


def _metric_sheet(trend: Trend, lines: Sequence[Line]) -> Sheet:
    def metric(key: str) -> Value:
        return lambda cell: cell.metrics[key]

    about = capital(views.validation_caveat(lines[0].cells[0])) + "."
    named = [(trend.name(line, trend.metric_lines), line) for line in lines]
    panels = {capital(name): metric(key) for key, name in trend.metrics.items()}
    return _sheet(f"Metrics: {trend.title}", about, trend.key, named, panels, trend.twins)


def _speed_sheet(trend: Trend, lines: Sequence[Line], timings: Sequence[views.Timing]) -> Sheet:
    figures = {row.cell.fit_key: row.figures for row in timings}

    def figure(key: str) -> Value:
        return lambda cell: figures.get(cell.fit_key, {}).get(key)

    keys = ("sample", "cpu", "peak_megabytes", "ess_per_second", "ess_per_gradient")
    panels = {views.FIGURES[key].long: figure(key) for key in (*keys, "gradients_per_second")}
    named = [(trend.name(line, trend.lines), line) for line in lines]
    about = "Warm-up and sampling. Repeated timings are medians."
    return _sheet(f"Speed: {trend.title}", about, trend.key, named, panels, logarithmic=True)


def _sheet(
    title: str,
    about: str,
    key: str,
    lines: Sequence[tuple[str, Line]],
    panels: dict[str, Value],
    twins: Sequence[CellResult] = (),
    logarithmic: bool = False,
) -> Sheet:
    flat = Style(GREY, "none", (0, (4, 3)))
    legend = [(name, style) for (name, _), style in zip(lines, STYLES, strict=False)]
    shape = (-(-len(panels) // ACROSS), ACROSS)
    keyed = legend + [("none", flat)] * bool(twins)
    sheet = Sheet(title, about, keyed, shape=shape, height=1.7, left=0.9, gap=0.85)
    for position, (name, value) in enumerate(panels.items()):
        axes = sheet.panel(*divmod(position, ACROSS), name, key)
        for (_, line), (_, style) in zip(lines, legend, strict=True):
            points = np.array([(cell.config[key], value(cell)) for cell in line.cells], dtype=float)
            axes.plot(*points.T, marker=style.marker, **style.line)
        _scale(axes, logarithmic)
        for level in (level for twin in twins if (level := value(twin)) is not None):
            axes.axhline(level, linewidth=1, **flat.line)
    return sheet


def _scale(axes: Axes, logarithmic: bool) -> None:
    (left, bottom), (right, top) = axes.dataLim.get_points()
    if 0 < left * _WIDE <= right:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.10g}")
    if logarithmic and 0 < bottom * _WIDE <= top:
        axes.set_yscale("log")
    elif logarithmic:
        axes.set_ylim(0, 1.08 * top if np.isfinite(top) else 1)
    if logarithmic:
        axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.minorticks_off()
