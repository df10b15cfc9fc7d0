"""Cells that were stored in an older format, brought up to date as they are read."""

import numpy as np

from harness.analysis.results import CellResult
from harness.models.logistic import Model


def upgrade_scores(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Format 1 has no survey weights and no ranks, and format 2 no endpoints."""
    rows = len(arrays["y"])
    lacking = {"weight": np.ones(rows), "rank": np.full(rows, np.nan)}
    return lacking | {"endpoint": np.full(rows, "")} | arrays


def upgrade_cell(cell: CellResult) -> None:
    """Correct what format 1's scores allow, and name the figures that need a new run."""
    for key in list(cell.metrics):
        if key.endswith("/log_loss") or (key == "log_loss" and len(cell.data["classes"]) == 2):
            del cell.metrics[key]  # It scored the median. Missing metrics are computed afresh.
    cell.log_odds_ratios = Model().log_odds_ratios(cell.data["features"])
    weighted = np.ptp(cell.data["class_weights"]) > 1e-9 and cell.config["calibration"] == "none"
    faults = {
        "pooled AUC and PR-AUC over folds, which biases them": cell.pools_folds,
        "took the prevalence threshold from the unweighted rows": (
            weighted and cell.threshold == "prevalence"
        ),
        "left the survey weights out of the metrics": cell.config.get("weighting.column"),
        "gave sandwich intervals that can be too narrow": cell.config["intervals"] == "sandwich",
    }
    if cell.status == "ok" and (found := [fault for fault, applies in faults.items() if applies]):
        cell.outdated = f"wlbench 0.1.0 {', and '.join(found)}. Run it again."
