"""The files of a cell's MLflow run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from harness.analysis.decisions import Scored
from harness.analysis.results import CellResult
from harness.core.formats import check_format, to_json
from harness.execution.cell import Outcome
from harness.execution.predictor import DRAWS_FILE, SETTINGS_FILE
from harness.reporting.spreadsheets import row_table, to_csv
from harness.tracking.upgrades import upgrade_cell, upgrade_scores

FORMAT = 3
CELL_FILE = "cell.json"
SCORES_FILE = "scores.npz"
MODEL_FOLDER = "model"


def write_cell(outcome: Outcome, folder: Path) -> None:
    cell = outcome.result
    (folder / CELL_FILE).write_text(to_json({"format": FORMAT, **cell.to_dict()}), "utf-8")
    if cell.parameters:
        summary = pd.DataFrame.from_dict(cell.parameters, orient="index")
        summary = summary.rename_axis("parameter").reset_index()
        (folder / "posterior_summary.csv").write_text(to_csv(summary), "utf-8")
    if cell.scored:
        np.savez_compressed(folder / SCORES_FILE, allow_pickle=False, **cell.scored.arrays())
        (folder / "predictions.csv").write_text(to_csv(row_table(cell)), "utf-8")
    if cell.replicates:
        (folder / "replicates.csv").write_text(to_csv(pd.DataFrame(cell.replicates)), "utf-8")
    model = folder / MODEL_FOLDER
    if outcome.draws:
        model.mkdir()
        (model / DRAWS_FILE).write_bytes(outcome.draws)
    if outcome.predictor:
        (model / SETTINGS_FILE).write_text(outcome.predictor.settings(), "utf-8")


def read_cell(path: Path) -> CellResult:
    record = json.loads(path.read_bytes())
    check_format(record.get("format"), FORMAT, CELL_FILE)
    cell = CellResult.from_dict(record)
    if record["format"] == 1:
        upgrade_cell(cell)
    return cell


def read_scores(path: Path) -> Scored:
    with np.load(path) as arrays:
        # NumPy before 2.2 stored the `allow_pickle` argument as one more array.
        return Scored(**upgrade_scores({k: arrays[k] for k in arrays if k != "allow_pickle"}))
