"""The reproduction in the terminal, as a page and as a CSV file."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from rich.console import Console

from harness.analysis.sweep import group
from harness.reporting import terminal, views
from harness.reporting.outputs import write_files
from harness.reporting.paper.figures import ARMS, figure_1, figure_2
from harness.reporting.paper.values import Pair, Value
from harness.reporting.report.drawing import drawing
from harness.reporting.report.page import Entry, Marked, Picture, Table, render
from harness.reporting.spreadsheets import to_csv
from harness.reporting.wording import capital, metric_name

PAGE, VALUES = "paper.html", "paper.csv"
_HEADERS = ["Metric", *(header for arm in ARMS for header in (f"{arm}: ours", "Published"))]
_COLUMNS = ("metric", "ours", "published", "status", "cause", "with_slip", "our_metric")
_MARKS = {"same": ("", ""), "differs": ("≠ ", "unsure"), "slip": ("slip ", "bad")}


def show_paper(out: Console, values: Sequence[Value]) -> None:
    for table in _tables(values):
        shown = terminal.new_table(*table.headers)
        for row in table.rows:
            shown.add_row(*(entry if isinstance(entry, str) else entry.text for entry in row))
        terminal.show_table(out, table.caption, shown, *table.notes)
    out.print(f"\n{' '.join(_summary(values))}")
    for warning in _warnings(values):
        out.print(f"warning: {warning}", style="yellow")


def write_paper(
    values: Sequence[Value], simulated: Pair, dili: Pair, predictors: pd.DataFrame, folder: Path
) -> list[Path]:
    with drawing():
        pictures = [
            Picture(f"figure-{number}.svg", sheet.description, sheet.svg())
            for number, sheet in enumerate([figure_1(simulated, predictors), figure_2(dili)], 1)
        ]
    html = render(
        "paper/templates/paper.html",
        cell=dili.weighted,
        summary=_summary(values),
        warnings=_warnings(values),
        tables=_tables(values),
        pictures=pictures,
    )
    figures = {picture.name: picture.svg for picture in pictures}
    return write_files(folder, {PAGE: html, VALUES: to_csv(_frame(values)), **figures})


def _summary(values: Sequence[Value]) -> list[str]:
    counts = Counter(value.status for value in values)
    sentences = [
        f"We match {counts['same']} of the {len(values)} published values to two decimals.",
        f"Of the rest, {counts['slip']} are slips in the author's script.",
    ]
    if others := [value for value in values if value.status == "differs"]:
        gaps = [abs(value.ours - value.published) for value in others if value.ours is not None]
        sentences += [
            f"The other {len(others)} (marked ≠) differ by at most {max(gaps, default=1):.3f}.",
            "For scale: several DILI compounds lie almost on a cutpoint, and one of the 23 in "
            f"class 3 moves sensitivity by {1 / 23:.3f} if it changes side.",
        ]
    return sentences


def _warnings(values: Sequence[Value]) -> list[str]:
    cells = (value.cell for value in values)
    return [*dict.fromkeys(f"{c.title}: {warning}" for c in cells for warning in c.warnings)]


def _tables(values: Sequence[Value]) -> list[Table]:
    tables = []
    for same in group(values, lambda value: value.table):
        rows = [
            [
                capital(metric_name(pair[0].our_metric)),
                *(e for value in pair for e in _entries(value)),
            ]
            for pair in group(same, lambda value: value.metric)
        ]
        notes = [
            f"Slip in {metric_name(value.metric)}: {value.cause}. "
            f"Doing the same gives us {views.number(value.with_slip)}."
            for value in same
            if value.cause
        ]
        notes += [views.POOLED_NOTE] * any("pooled" in value.our_metric for value in same)
        caption = f"{same[0].table} ({views.validation_caveat(same[0].cell)})"
        tables.append(Table(caption, _HEADERS, rows, notes=notes))
    return tables


def _entries(value: Value) -> list[Entry]:
    mark, tone = _MARKS[value.status]
    return [views.number(value.ours), Marked(f"{mark}{value.published:.2f}", tone)]


def _frame(values: Sequence[Value]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "table": value.table,
            **{
                name: getattr(value.cell, name)
                for name in ("dataset", "backend", "validation", "in_sample", "weighting")
            },
            **{name: getattr(value, name) for name in _COLUMNS},
        }
        for value in values
    )
