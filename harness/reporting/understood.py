"""What a run made of the data, printed before it samples."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from harness.analysis.sweep import group
from harness.execution.cell import Cell, describe_data

MAX_FEATURES_SHOWN = 40


def show_understood(console: Console, cells: Sequence[Cell]) -> None:
    for same in group(cells, lambda cell: (cell.labels["dataset"], cell.study.problem.features)):
        dataset, data = same[0].study.dataset, describe_data(same[0].study)
        table = Table.grid(padding=(0, 2), pad_edge=True)
        table.add_column(style="dim", no_wrap=True)
        table.add_column(overflow="fold")
        counts = zip(data["classes"], data["counts"], strict=True)
        between = ", " if len(data["classes"]) == 2 else " < "
        table.add_row("classes", between.join(f"{name} ({count})" for name, count in counts))
        features = data["features"]
        more = len(features) - MAX_FEATURES_SHOWN
        listed = ", ".join(features[:MAX_FEATURES_SHOWN]) + (f" and {more} more" * (more > 0))
        table.add_row("features", listed)
        models = (cell.study.model.describe(len(data["classes"])) for cell in same)
        table.add_row("model", "; ".join(dict.fromkeys(models)))
        for cell, *_ in group(same, lambda cell: cell.labels["weighting"]):
            weighted = describe_data(cell.study)
            weights = ", ".join(f"{weight:.3g}" for weight in weighted["class_weights"])
            size = f"Kish's size {weighted['kish_size']:.0f}"
            table.add_row("weights", f"{cell.labels['weighting']}: {weights} ({size})")
        for note in dataset.notes:
            table.add_row("note", note)
        for warning in dict.fromkeys(warning for cell in same for warning in cell.cautions):
            table.add_row(Text("warning", "yellow not dim"), warning)
        heading = (
            f"{same[0].labels['dataset']}: {data['rows']} rows, {data['rows_dropped']} dropped"
        )
        console.print(Text(heading, "bold"), table, "", sep="\n")
