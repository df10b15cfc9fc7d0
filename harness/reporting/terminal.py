"""Tables that are at home in 80 columns and in a CI log."""

import re
import sys
from pathlib import Path
from typing import Any, TextIO, cast

from rich import box
from rich.console import Console
from rich.table import Table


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


def show_locations(out: Console, output: Path, run_id: str | None = None) -> None:
    shown = output.resolve()
    shown = shown.relative_to(Path.cwd()) if shown.is_relative_to(Path.cwd()) else shown
    out.print(f"\nReport   {shown / 'report.html'}", soft_wrap=True)
    out.print(f"Results  {shown / 'results.json'}", soft_wrap=True)
    if run_id:
        out.print(f"MLflow   run {run_id}; browse it with `wlbench ui`", soft_wrap=True)
