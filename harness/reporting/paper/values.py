"""Our values beside those printed in S. E. Lazic, "A weighted-likelihood framework for class
imbalance in Bayesian prediction models", which published.csv holds."""

import csv
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Literal, NamedTuple

from harness.analysis.metrics import all_metrics
from harness.analysis.results import CellResult

WEIGHTINGS = ("none", "inverse_frequency")
_WRONG_CUTPOINT = "the author's script holds the weighted model against the unweighted cutpoint"
# The weighted DILI values that are slips, with their causes.
SLIPS = {
    "accuracy": "the author's script prints the unweighted model's accuracy twice",
    "above_2/accuracy": _WRONG_CUTPOINT,
    "above_2/balanced_accuracy": _WRONG_CUTPOINT,
}
_TABLES = {
    ("paper_simulated", ""): "Table 1: simulated data",
    ("dili", "above_1"): "Table 2: DILI, class 1 against 2 and 3",
    ("dili", "above_2"): "Table 2: DILI, classes 1 and 2 against 3",
    ("dili", ""): "DILI overall",
}


class Pair(NamedTuple):
    unweighted: CellResult
    weighted: CellResult


@dataclass(frozen=True)
class Value:
    table: str
    cell: CellResult
    metric: str
    published: float
    cause: str = ""  # of a slip
    with_slip: float | None = None  # what our fits give when we make the same slip

    @property
    def our_metric(self) -> str:
        """The paper's leave-one-out AUC is our pooled one."""
        pooled = self.metric.replace("auc", "pooled_auc")
        return pooled if pooled in self.cell.metrics else self.metric

    @property
    def ours(self) -> float | None:
        return self.cell.metrics[self.our_metric]

    @property
    def status(self) -> Literal["same", "differs", "slip"]:
        """`same` at the two decimals that the paper prints."""
        if self.cause:
            return "slip"
        same = self.ours is not None and round(self.ours, 2) == self.published
        return "same" if same else "differs"


def compare(simulated: Pair, dili: Pair) -> list[Value]:
    """Table by table and metric by metric, the unweighted value and then the weighted one."""
    pairs = {"paper_simulated": simulated, "dili": dili}
    rows = list(
        csv.DictReader(files(__package__).joinpath("published.csv").read_text().splitlines())
    )
    slipped = _with_slips(dili)
    values = []
    for (dataset, cut), table in _TABLES.items():
        for row in rows:
            metric = row["metric"]
            if (row["dataset"], metric.rpartition("/")[0]) != (dataset, cut):
                continue
            for cell in pairs[dataset]:
                value = Value(table, cell, metric, float(row[cell.weighting]))
                if cell is dili.weighted and metric in SLIPS:
                    value = replace(value, cause=SLIPS[metric], with_slip=slipped[metric])
                values.append(value)
    return values


def _with_slips(dili: Pair) -> dict[str, float | None]:
    assert dili.unweighted.scored and dili.weighted.scored
    crossed = replace(dili.weighted.scored, thresholds=dili.unweighted.scored.thresholds)
    return all_metrics(crossed) | {"accuracy": dili.unweighted.metrics["accuracy"]}
