"""Forest plots: panels with a named row for each thing, and its intervals side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness.reporting.report.drawing import (
    INK,
    Sheet,
    Style,
    segments,
    shorten,
)

_LABEL_LENGTH = 56


def row_sheet(
    title: str,
    about: str,
    legend: Sequence[tuple[str, Style]],
    labels: Sequence[str],
    panels: int,
    series: int,
) -> Sheet:
    left = 0.35 + 0.074 * min(_LABEL_LENGTH, max(map(len, labels)))
    height = max(0.6, len(labels) * (0.15 + 0.065 * series))
    return Sheet(title, about, legend, shape=(1, panels), height=height, left=left, gap=0.45)


def row_panel(
    sheet: Sheet, column: int, labels: Sequence[str], title: str, x: str, row: int = 0
) -> Axes:
    """Rows are named by plain text, which costs a fraction of what ticks do."""
    axes = sheet.panel(row, column, title, x)
    axes.set_yticks([])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.spines["left"].set_visible(False)
    place = axes.get_yaxis_transform()
    lines = np.arange(len(labels)) - 0.5
    axes.hlines(lines, 0, 1, "#c6ccd6", linewidth=0.6, transform=place, zorder=0)
    for line, label in enumerate(labels if column == 0 else ()):
        text = shorten(label, _LABEL_LENGTH)
        axes.text(-0.015, line, text, transform=place, ha="right", va="center", color=INK)
    return axes


def offset(position: int, count: int) -> float:
    return 0.75 * ((position + 0.5) / count - 0.5)


def intervals(axes: Axes, rows: Any, values: Any, style: Style, *, hollow: bool = False) -> None:
    """`values` has a centre, a lower and an upper end for each row."""
    centre, lower, upper = np.asarray(values, dtype=float).T
    segments(axes, (lower, upper), (rows, rows), style.colour, 1.2)
    axes.plot(centre, rows, **style.points, markerfacecolor="white" if hollow else style.colour)
