"""`wlbench baseline`"""

import math
from argparse import Namespace
from collections import Counter
from pathlib import Path

from rich.console import Console
from rich.text import Text

from harness.checks import baseline
from harness.checks.drift import Drift, compare
from harness.core.errors import require
from harness.reporting import terminal
from harness.tracking.loading import load_sweep


def main(arguments: Namespace) -> int:
    console, limit = terminal.console(), arguments.max_slowdown
    if arguments.action == "save":
        require(limit is None, "--max-slowdown belongs to `baseline check`")
        return _save(console, arguments.file, arguments.runs)
    require(limit is None or 0 < limit < math.inf, f"--max-slowdown must be positive, not {limit}")
    before = baseline.load(arguments.file)
    after = baseline.records(load_sweep(arguments.runs).cells)
    drifts = compare(before, after)
    _show_drifts(console, drifts)
    for fit in after:
        if not any(drift.after is fit for drift in drifts):
            console.print(f"Not in the baseline, so not checked: {fit.name}", style="dim")
    too_slow = _show_timings(console, drifts, limit)
    return int(too_slow or any(drift.status != "agree" for drift in drifts))


def _save(console: Console, path: Path, runs: list[str]) -> int:
    cells = load_sweep(runs).cells
    fits = baseline.records([cell for cell in cells if cell.status != "unavailable"])
    baseline.save(path, fits)
    for name in dict.fromkeys(cell.backend for cell in cells if cell.status == "unavailable"):
        console.print(f"Left out {name}, which was unavailable.", style="yellow")
    console.print(f"Saved to {path}:", soft_wrap=True)
    for fit in fits:
        console.print(f"  {fit.name}")
    return 0


def _show_drifts(console: Console, drifts: list[Drift]) -> None:
    table = terminal.new_table("fit", "verdict", "max z", left=2)
    for drift in drifts:
        verdict = Text(drift.status, "green" if drift.status == "agree" else "bold red")
        table.add_row(
            drift.before.name, verdict, "-" if drift.max_z is None else f"{drift.max_z:.1f}"
        )
    counts = Counter(drift.status for drift in drifts)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    terminal.show_table(console, f"Against the baseline: {tally}", table)
    for drift in drifts:
        if drift.status != "agree":
            console.print(Text.assemble("\n", (drift.status, "bold red"), f": {drift.before.name}"))
            for line in (*drift.reasons, *drift.context()):
                console.print(f"  {line}", soft_wrap=True)


def _show_timings(console: Console, drifts: list[Drift], limit: float | None) -> bool:
    """Whether the limit is broken. A fit that was not timed does not meet it."""
    table = terminal.new_table("fit", "baseline", "now", "ratio")
    faults = []
    for drift in drifts:
        if drift.after is None or drift.after.failure:
            continue
        name, ratio = drift.before.name, drift.slowdown
        now = ["cached", "-"] if ratio is None else [f"{drift.after.seconds:.2f}", f"{ratio:.2f}"]
        table.add_row(name, f"{drift.before.seconds:.2f}", *now)
        if limit and ratio is None:
            faults.append(f"not timed: {name} came from the cache. Run it with cache=false.")
        elif limit and ratio and ratio > limit:
            faults.append(
                f"too slow: {name} took {ratio:.2f} times as long; the limit is {limit:g}"
            )
    if table.rows:
        note = "Timings fail only with --max-slowdown." * (limit is None)
        terminal.show_table(console, "Sampling time, in seconds", table, note)
    for fault in faults:
        console.print(fault, style="bold red")
    return bool(faults)
