"""The tables and figures of replicated settings."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from harness.analysis.replicates import AGAINST_TRUTH, STATUSES, Estimate, Summary
from harness.analysis.sweep import batches, group
from harness.core.arrays import Floats
from harness.reporting import studies
from harness.reporting.report.decisions import decision_sheet
from harness.reporting.report.drawing import STYLES, Drawer, Sheet, guide, segments, shorten
from harness.reporting.report.forests import row_panel
from harness.reporting.report.page import Entry, Marked, Table
from harness.reporting.studies import Family
from harness.reporting.wording import capital

ACROSS = 3
_IDEALS = {"calibration_intercept": 0, "calibration_slope": 1, "bias": 0, "coverage": 0.95}
_LEAST_RANGE = 0.002  # or settings that tie would show their rounding
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def figures(family: Family) -> list[Drawer]:
    drawers: list[Drawer] = [partial(_spread, family, family.named, is_paired=False)]
    if len(family.named) > 1:
        drawers.append(partial(_spread, family, family.named[1:], is_paired=True))
    # A threshold is a place on a decision curve, so settings that differ in nothing else share one.
    curves = [(name, each.cell.net_benefit) for name, each in family.named if each.cell.net_benefit]
    distinct = [same[0] for same in group(curves, lambda pair: str(pair[1]))]
    title, cell = family.title.partition(" (")[0], family.summaries[0].cell
    about = "Means over the replicates."
    return drawers + [
        partial(decision_sheet, title, about, cell, arms) for arms in batches(distinct, len(STYLES))
    ]


def main_tables(family: Family) -> list[Table]:
    keys = list(family.main_metrics)

    def table(caption: str, text: Callable[[Summary, str], Entry], start: int = 0) -> Table:
        rows = [[name, *(text(each, key) for key in keys)] for name, each in family.named[start:]]
        return Table(caption, ["Setting", *map(capital, family.main_metrics.values())], rows)

    means = table("Means", lambda each, key: _stacked(each.metrics.get(key)))
    counts = [
        [name, *(_count(each.counts[status], status) for status in STATUSES)]
        for name, each in family.named
    ]
    return [
        Table(**vars(means) | {"notes": [studies.MCSE_NOTE, *family.notes(keys)]}),
        table(
            f"Paired changes from {family.names[0]}",
            lambda each, key: _stacked(each.differences.get(key), signed=True),
            start=1,
        ),
        table("Medians", lambda each, key: studies.median(each.metrics.get(key))),
        Table("Replicates", ["Setting", *map(capital, STATUSES)], counts, notes=family.troubles()),
    ]


def more_tables(family: Family) -> list[Table]:
    """Means with their errors, and a column for each setting."""

    def table(caption: str, each: Sequence[dict[str, Estimate]], is_metric: bool = False) -> Table:
        keys = dict.fromkeys(key for found in each for key in found)
        rows = [
            [
                studies.name(key) if is_metric else key,
                *(studies.with_error(f.get(key)) for f in each),
            ]
            for key in keys
        ]
        return Table(caption, ["", *family.names], rows)

    summaries = family.summaries
    return [
        table("Every metric", [summary.metrics for summary in summaries], is_metric=True),
        *(
            table(f"{capital(kind).replace('_', ' ')}, in the predictors' own units", found)
            for kind in AGAINST_TRUTH
            for found in [[summary.estimates(kind) for summary in summaries]]
        ),
        table("Posterior means", [summary.estimates("mean") for summary in summaries]),
    ]


def _stacked(found: Estimate | None, signed: bool = False) -> Entry:
    mean, _, error = studies.with_error(found, signed).partition(" ")
    return Marked(mean, detail=error)


def _count(count: int, status: str) -> Entry:
    return Marked(f"{count:,}", {"noisy": "unsure", "failed": "bad"}.get(status, "") * bool(count))


def _spread(family: Family, named: Sequence[tuple[str, Summary]], is_paired: bool) -> Sheet:
    labels, metrics = [name for name, _ in named], family.main_metrics
    what = f"Paired changes from {shorten(family.names[0], 30)}" if is_paired else "Spread"
    sheet = Sheet(
        f"{what}: {family.title.partition(' (')[0]}",
        "The mark is the median. The thick line holds half the replicates, and the thin one 90%.",
        [],
        shape=(-(-len(metrics) // ACROSS), ACROSS),
        height=max(0.5, 0.2 * len(labels)),
        left=0.35 + 0.074 * min(56, max(map(len, labels))),
        gap=0.4,
    )
    colour, rows = STYLES[is_paired].colour, np.arange(len(labels))
    for at, (key, name) in enumerate(metrics.items()):
        row, column = divmod(at, ACROSS)
        axes = row_panel(sheet, column, labels, capital(name), "", row)
        if is_paired or key in _IDEALS:
            guide(axes, x=0 if is_paired else _IDEALS[key])
        values = [each.paired(key) if is_paired else each.values(key) for _, each in named]
        low, lower, middle, upper, high = np.array([_quantiles(each) for each in values]).T
        segments(axes, (low, high), (rows, rows), colour, 1)
        segments(axes, (lower, upper), (rows, rows), colour, 4.5)
        axes.plot(middle, rows, "o", color=colour, markerfacecolor="white", markersize=5)
        axes.locator_params(axis="x", nbins=3)
        left, right = axes.get_xlim()
        axes.set_xlim(min(left, right - _LEAST_RANGE), right + _LEAST_RANGE / 2)
    return sheet


def _quantiles(values: Floats) -> Floats:
    values = values[np.isfinite(values)]
    return np.quantile(values, _LEVELS) if len(values) else np.full(len(_LEVELS), np.nan)
