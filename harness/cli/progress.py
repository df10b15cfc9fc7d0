"""A live bar on a terminal, and plain lines in a log."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column
from rich.text import Text

from harness.analysis.results import CellResult

QUIET_SECONDS = 15


class SweepProgress:
    def __init__(self, bar: Progress, total: int) -> None:
        self._bar, self._total, self._done = bar, total, 0
        self._task = bar.add_task("starting", total=total)
        self._last_line, self._began = time.monotonic(), 0.0

    def step(self, cell: str, doing: str) -> None:
        text = f"{cell}: {doing}"
        self._bar.update(self._task, description=text)
        if self._bar.disable and time.monotonic() - self._last_line > QUIET_SECONDS:
            self._line(Text(f"  {text}", "dim"))

    def replicates(self, done: int, total: int) -> None:
        """Settings that share their fits are counted once for each replicate."""
        if not done:
            self._began = self._began or time.monotonic()
        if total:
            left = (time.monotonic() - self._began) * (total - done) / max(done, 1)
            forecast = f", about {math.ceil(left / 60)} min left" * (0 < done < total)
            self.step("replicates", f"{done:,} of {total:,} runs{forecast}")

    def finish(self, cell: CellResult) -> None:
        self._done += 1
        self._bar.advance(self._task)
        state = Text(cell.status, "red" if cell.status == "failed" else "yellow")
        if cell.status == "ok":
            state = Text("cached" if cell.cached else f"{cell.timings['total']:.1f} s", "green")
        count = f"[{self._done:>{len(str(self._total))}}/{self._total}]"
        self._line(Text.assemble((count, "dim"), f" {cell.title}  ", state))

    def _line(self, text: Text) -> None:
        self._bar.console.print(text, soft_wrap=True)
        self._last_line = time.monotonic()


@contextmanager
def sweep_progress(console: Console, total: int) -> Iterator[SweepProgress]:
    description = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True))
    columns = (SpinnerColumn(), MofNCompleteColumn(), TimeElapsedColumn(), description)
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    if bar.disable:
        yield SweepProgress(bar, total)
        return
    with bar:
        yield SweepProgress(bar, total)
