"""What a run made of the data, printed before it samples."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from harness.analysis.sweep import group
from harness.execution.cell import Cell
from harness.reporting.views import class_sizes

MAX_FEATURES_SHOWN = 40


def show_understood(console: Console, cells: Sequence[Cell]) -> None:
    for same in group(cells, lambda c: (c.labels["dataset"], *c.describe_data()["features"])):
        data = same[0].describe_data()
        table = Table.grid(padding=(0, 2), pad_edge=True)
        table.add_column(style="dim", no_wrap=True)
        table.add_column(overflow="fold")
        if not data["classes"]:
            table.add_row("data", ", ".join(data["keys"]))
            table.add_row("model", same[0].describe_model())
            console.print(Text(same[0].labels["dataset"], "bold"), table, "", sep="\n")
            continue
        between = ", " if len(data["classes"]) == 2 else " < "
        counts = between.join(f"{name} ({count})" for name, count, _ in class_sizes(data))
        table.add_row("positives" if "endpoints" in data else "classes", counts)
        features = data["features"]
        more = len(features) - MAX_FEATURES_SHOWN
        listed = ", ".join(features[:MAX_FEATURES_SHOWN]) + (f" and {more} more" * (more > 0))
        table.add_row("features", listed)
        models = (cell.describe_model() for cell in same)
        table.add_row("model", "; ".join(dict.fromkeys(models)))
        for cell, *_ in group(same, lambda cell: cell.labels["weighting"]):
            weighted = cell.describe_data()
            weights = ", ".join(f"{weight:.3g}" for *_, weight in class_sizes(weighted))
            size = f"Kish's size {weighted['kish_size']:.0f}"
            if "resampled_rows" in weighted:
                size = f"{weighted['resampled_rows']} rows are fitted"
            table.add_row("weights", f"{cell.labels['weighting']}: {weights} ({size})")
        for note in same[0].notes:
            table.add_row("note", note)
        for warning in dict.fromkeys(warning for cell in same for warning in cell.cautions):
            table.add_row(Text("warning", "yellow not dim"), warning)
        heading = (
            f"{same[0].labels['dataset']}: {data['rows']} rows, {data['rows_dropped']} dropped"
        )
        console.print(Text(heading, "bold"), table, "", sep="\n")
