"""Results as CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from harness.analysis.results import CellResult
from harness.execution.predictor import prediction_table

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.rename(columns=_as_text)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map({value: _as_text(value) for value in table[name].unique()})
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.8g"))


def row_table(cell: CellResult) -> pd.DataFrame:
    scored, classes = cell.scored, tuple(cell.data["classes"])
    assert scored
    table = prediction_table(scored, scored.scores, scored.thresholds, classes)
    table.insert(0, "row", scored.ids)
    table.insert(1, "truth", np.array(classes)[scored.y])
    if "endpoints" in cell.data:
        table.insert(1, "endpoint", scored.endpoint)
    if len(classes) > 2:
        table["severity"], table["severity_sd"] = scored.severity, scored.severity_sd
    if scored.is_ranked:
        table["rank"] = scored.rank
    if cell.survey_weights:
        table["weight"] = scored.weight
    if cell.pareto_k:
        table["pareto_k"] = scored.pareto_k
    return table


def all_rows_table(cells: Sequence[CellResult], axes: Sequence[str]) -> pd.DataFrame:
    tables = []
    for cell in cells:
        rows = row_table(cell)
        place = {axis: cell.labels[axis] for axis in axes}
        # `threshold` is the number that a row was held against; this is the rule that gave it.
        place["threshold_rule"] = place.pop("threshold")
        tables.append(pd.DataFrame(place, index=rows.index).join(rows))
    return pd.concat(tables, ignore_index=True)


def cell_table(cells: Sequence[CellResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **cell.labels,
            "in_sample": cell.in_sample,
            "survey_weights": cell.survey_weights,
            "status": cell.status,
            "reason": cell.reason,
            "run_id": cell.run_id,
            "cached": cell.cached,
            "kish_size": cell.data.get("kish_size"),
            "density_residual": cell.density_residual,
            **cell.diagnostics,
            **{f"seconds/{name}": value for name, value in cell.timings.items()},
            **cell.metrics,
        }
        for cell in cells
    )


def replicate_table(cells: Sequence[CellResult]) -> pd.DataFrame:
    """A replicate's own `seed` stands in place of its setting's."""
    return pd.DataFrame(cell.labels | row for cell in cells for row in cell.replicates or ())


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value
