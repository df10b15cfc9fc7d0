"""The figure of what each weighting changed."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from harness.analysis.sweep import batches
from harness.reporting import views
from harness.reporting.report.drawing import (
    STYLES,
    Drawer,
    Sheet,
    Style,
    guide,
    shorten,
)
from harness.reporting.report.forests import intervals, offset, row_panel, row_sheet
from harness.reporting.wording import capital, headline_metrics


def effects(blocks: Sequence[views.MetricBlock]) -> list[Drawer]:
    return [
        partial(_effect_sheet, block, arms)
        for block in blocks
        for arms in batches([i for i, found in enumerate(block.changes) if found], len(STYLES))
    ]


def _effect_sheet(block: views.MetricBlock, arms: Sequence[int]) -> Sheet:
    names = headline_metrics(block.cells[0])
    labels = [capital(name) for name in names.values()]
    legend = [
        (block.headers[arm], Style(style.colour, style.marker))
        for arm, style in zip(arms, (*STYLES[1:], STYLES[0]), strict=False)
    ]
    about = f"{capital(block.caveat)}. Paired 95% intervals; a filled mark's excludes zero."
    if any(block.changes[arm][key].reason for arm in arms for key in names):
        about += " A mark with no line has no interval."
    sheet = row_sheet(f"Effect of weighting: {block.title}", about, legend, labels, 1, len(arms))
    better = f"more is better, except for {'Brier score' if 'brier' in names else 'RPS'}"
    axes = row_panel(
        sheet, 0, labels, "", f"Change from {shorten(block.headers[0], 30)} ({better})"
    )
    guide(axes, x=0)
    for position, (arm, (_, style)) in enumerate(zip(arms, legend, strict=True)):
        changes = [block.changes[arm][key] for key in names]
        values = np.array([(c.difference, c.lower, c.upper) for c in changes], dtype=float)
        rows = np.arange(len(names)) + offset(position, len(arms))
        clear = np.array([change.is_clear for change in changes])
        intervals(axes, rows[clear], values[clear], style)
        intervals(axes, rows[~clear], values[~clear], style, hollow=True)
    return sheet
