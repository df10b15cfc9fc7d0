"""A sweep's tables, at home in 80 columns and in a CI log."""

import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any, TextIO, cast

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from harness.analysis.bootstrap import Change
from harness.analysis.sweep import Sweep, group
from harness.reporting import views

ARMS_A_TABLE = 3
# An ordinal model has every binary metric at every cut. The files and the report hold them all.
_SHOWN_AT_EACH_CUT = ("auc", "balanced_accuracy", "sensitivity", "specificity", "ppv", "brier")
_VERDICT_STYLES = {"agree": "green", "disagree": "bold red", "inconclusive": "yellow"}


class _Unpadded:
    """rich fills every line of a table with spaces, which clutter a log."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._stream.write(re.sub(r" +\n", "\n", text))


def console() -> Console:
    """Markup is off, so that a column called `[red]` stays text."""
    return Console(
        file=cast(TextIO, _Unpadded(sys.stdout)), markup=False, highlight=False, emoji=False
    )


def new_table(*headers: str, left: int = 1) -> Table:
    """The first `left` columns are text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(header, justify="left" if position < left else "right", overflow="fold")
    return table


def show_table(out: Console, title: str, table: Table, *notes: str) -> None:
    out.print()
    out.print(title, style="bold")
    out.print(table)
    for note in filter(None, notes):
        out.print(note, style="dim")


def show_sweep(out: Console, sweep: Sweep, warned: frozenset[str] = frozenset()) -> None:
    """`warned` are the warnings that were shown before sampling."""
    for block in views.metric_blocks(sweep):
        _show_metrics(out, block)
    _show_timings(out, sweep)
    _show_agreement(out, sweep)
    _show_troubles(out, sweep, warned)


def show_locations(out: Console, output: Path, run_id: str | None = None) -> None:
    shown = output.resolve()
    shown = shown.relative_to(Path.cwd()) if shown.is_relative_to(Path.cwd()) else shown
    out.print(f"\nReport   {shown / 'report.html'}", soft_wrap=True)
    out.print(f"Results  {shown / 'results.json'}", soft_wrap=True)
    if run_id:
        out.print(f"MLflow   run {run_id}; browse it with `wlbench ui`", soft_wrap=True)


def _show_metrics(out: Console, block: views.MetricBlock) -> None:
    first = block.cells[0]
    names = [n for n in first.metrics if "/" not in n or n.split("/")[1] in _SHOWN_AT_EACH_CUT]
    others = list(range(1, len(block.cells)))
    detailed = len(others) == 1 and bool(block.changes[1])
    for start in range(0, max(1, len(others)), ARMS_A_TABLE):
        arms = [0, *others[start : start + ARMS_A_TABLE]]
        headers = [block.headers[arm] for arm in arms] + ["change", "95% interval"] * detailed
        table = new_table("metric", *headers)
        table.columns[0].no_wrap = True
        for name in names:
            row = []
            for arm in arms:
                change = block.changes[arm].get(name)
                star = "" if not change else "*" if change.is_clear else " "
                row.append(views.number(block.cells[arm].metrics.get(name)) + star)
            if detailed:
                change = block.changes[1].get(name, Change.undefined())
                row += [views.number(change.difference, signed=True), views.interval(change)]
            table.add_row(name, *row)
        stars = any(c.is_clear for arm in arms for c in block.changes[arm].values())
        starred = "* The paired bootstrap interval for the change excludes zero."
        pareto = [_pareto_note(block, arm) for arm in arms]
        title = f"Metrics: {block.title} ({block.caveat})"
        show_table(out, title, table, starred * stars, *block.notes(arms, names, str), *pareto)


def _pareto_note(block: views.MetricBlock, arm: int) -> str:
    classes = ", ".join(
        f"{name}: {row['max']:.2f} ({row['refitted']:.0f})"
        for name, row in block.cells[arm].pareto_k.items()
    )
    return classes and f"Largest Pareto k (rows refitted) by class, {block.headers[arm]}: {classes}"


def _show_timings(out: Console, sweep: Sweep) -> None:
    rows = views.timings(sweep)
    if not rows:
        return
    folds = any(row.seconds.get("folds") for row in rows)
    phases = ["startup", "compile", "sample", *["folds"] * folds]
    table = new_table("problem", "backend", *phases, "ESS/s", left=2)
    for same in group(rows, lambda row: row.problem):
        for row in same:
            seconds = {phase: f"{row.seconds.get(phase, 0):.2f}" for phase in phases}
            if row.repeats > 1:
                seconds["sample"] += " ({:.2f}-{:.2f})".format(*row.sample_range)
            backend = row.cell.labels["backend"] + "†" * row.cached
            problem = row.problem if row is same[0] else ""
            table.add_row(problem, backend, *seconds.values(), f"{row.ess_per_second:,.0f}")
    repeats = max(row.repeats for row in rows)
    show_table(
        out,
        "Timings, in seconds, and least bulk effective samples per second",
        table,
        "† From the cache: timed when it was first fitted." * any(row.cached for row in rows),
        f"Median (least-most) of {repeats} repeats." * (repeats > 1),
        "Some fits ran at the same time, which spoils their timings." * sweep.overlapping,
    )


def _show_agreement(out: Console, sweep: Sweep) -> None:
    if not sweep.comparisons:
        if len(sweep.fits) > 1:
            out.print("\nNo verdicts: no two backends fitted the identical problem.", style="dim")
        return
    table = new_table("problem", "backends", "verdict", "max z", "gap", "calls", left=3)
    table.columns[2].no_wrap = True
    reasons = []
    for same in group(sweep.comparisons, lambda pair: views.problem_name(sweep, pair.first)):
        problem = views.problem_name(sweep, same[0].first)
        for pair in same:
            found, gap = pair.agreement, pair.max_probability_gap
            table.add_row(
                problem if pair is same[0] else "",
                views.pair_name(pair),
                Text(found.verdict, _VERDICT_STYLES[found.verdict]),
                f"{found.max_z:.1f}",
                *(["-", "-"] if gap is None else [f"{gap:.3f}", str(len(pair.differing_rows))]),
            )
            reasons += [f"{problem}, {views.pair_name(pair)}: {found.reason}"] * bool(found.reason)
    counts = Counter(pair.agreement.verdict for pair in sweep.comparisons)
    residual = max(cells[0].density_residual for cells in sweep.fits)
    show_table(
        out,
        "Agreement: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items()),
        table,
        "gap: the largest in a probability. calls: rows that are called differently.",
        f"Largest density residual: {residual:.1e}.",
    )
    for reason in reasons:
        out.print(reason)


def _show_troubles(out: Console, sweep: Sweep, warned: frozenset[str]) -> None:
    """Every failure by name. What many cells share is said once."""
    lines = []
    for cell in sweep.cells:
        if cell.status == "failed":
            lines.append(("failed", "bold red", f"{cell.title}: {cell.reason}"))
        if cell.status == "unavailable":
            lines.append(("unavailable", "yellow", f"{cell.labels['backend']}: {cell.reason}"))
        for warning in (text for text in cell.cautions if text not in warned):
            lines.append(
                ("warning", "yellow", f"{views.warned_of(sweep, cell, warning)}: {warning}")
            )
    if warned:
        lines.append(
            ("note", "yellow", f"read the {'warning' + 's' * (len(warned) > 1)} at the top.")
        )
    if lines:
        out.print()
    for kind, style, text in dict.fromkeys(lines):
        out.print(Text.assemble((kind, style), f": {text}"))
