"""The overview of several endpoints: a row for each, and a panel for each metric."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from harness.analysis.sweep import batches
from harness.reporting import views
from harness.reporting.endpoints import METRICS, Overview
from harness.reporting.report.drawing import STYLES, Drawer, Sheet, Style, guide
from harness.reporting.report.forests import offset, row_panel, row_sheet
from harness.reporting.report.page import Table
from harness.reporting.wording import capital, metric_name

_REFERENCES = {"auc": 0.5, "calibration_intercept": 0}


def figures(found: Sequence[Overview]) -> list[Drawer]:
    return [
        partial(_sheet, overview, arms)
        for overview in found
        for arms in batches(range(len(overview.cells)), len(STYLES))
    ]


def table(overview: Overview) -> Table:
    headers = ["Endpoint", "Setting", *(capital(metric_name(key)) for key in METRICS)]
    caption = f"{overview.title} ({views.validation_caveat(overview.cells[0], means=False)})"
    return Table(caption, headers, overview.rows(), 2, overview.notes())


def _sheet(overview: Overview, arms: Sequence[int]) -> Sheet:
    rows = overview.endpoints | {"": "Mean"}
    labels = list(rows.values())
    styles = (Style(style.colour, style.marker) for style in STYLES)
    legend = [(overview.names[arm], style) for arm, style in zip(arms, styles, strict=False)]
    caveat = capital(views.validation_caveat(overview.cells[0], means=False))
    about = f"{caveat}. In brackets: an endpoint's positives, and its labels."
    sheet = row_sheet(
        f"Endpoints: {overview.title}", about, legend, labels, len(METRICS), len(arms)
    )
    for column, key in enumerate(METRICS):
        axes = row_panel(sheet, column, labels, capital(metric_name(key)), "")
        if key in _REFERENCES:
            guide(axes, x=_REFERENCES[key])
        else:
            axes.set(xlim=(-0.05, 1.05), xticks=(0, 0.5, 1))
        for position, (arm, (_, style)) in enumerate(zip(arms, legend, strict=True)):
            values = np.array([overview.cells[arm].metrics.get(p + key) for p in rows], dtype=float)
            axes.plot(values, np.arange(len(rows)) + offset(position, len(arms)), **style.points)
    return sheet
