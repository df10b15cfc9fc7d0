"""Reading sweeps and fits back from MLflow."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from harness.analysis.axes import comparable, label_cells, titles
from harness.analysis.metrics import all_metrics
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep
from harness.core.environment import store_home
from harness.core.errors import InputError, require
from harness.core.formats import check_format
from harness.execution.predictor import Predictor
from harness.tracking import artifacts, keys
from harness.tracking.connection import DATABASE, Store, mlflow_errors, shown_uri

if TYPE_CHECKING:
    from mlflow.entities import Run

LATEST = "latest"
SHORTEST_ID = 4


def load_sweep(run_ids: Sequence[str]) -> Sweep:
    """The cells of these sweeps, and these cells, named afresh so that they can be told apart."""
    store = _existing_store()
    with mlflow_errors(), tempfile.TemporaryDirectory() as folder:
        found = (run for name in run_ids or [LATEST] for run in _cell_runs(store, name))
        runs = {run.info.run_id: run for run in found}
        cells = [_load_cell(store, run, folder) for run in runs.values()]
    require(
        len({cell.replicates is None for cell in cells}) == 1,
        "runs with replicates and runs without cannot stand side by side: choose one kind",
    )
    _add_newer_metrics(cells)
    _number_reruns(cells)
    labels = label_cells([cell.config for cell in cells])
    for cell, label, title in zip(cells, labels, titles(labels), strict=True):
        cell.labels, cell.title = label, title
    return Sweep(cells)


def load_predictor(run_id: str) -> tuple[CellResult, Predictor]:
    store = _existing_store()
    with mlflow_errors(), tempfile.TemporaryDirectory() as folder:
        runs = _cell_runs(store, run_id)
        choices = "".join(f"\n  {run.info.run_id[:8]}  {run.info.run_name}" for run in runs[:50])
        require(len(runs) == 1, f"{run_id} is a sweep of {len(runs)} cells. Choose one:{choices}")
        cell = _load_cell(store, runs[0], folder)
        require(cell.status == "ok", f"run {run_id} has no model ({cell.status}: {cell.reason})")
        require(not cell.program, f"run {run_id} is of model=own, which makes no predictions")
        require(not cell.replicates, f"run {run_id} is of replicates, which keep no model")
        return cell, Predictor.load(_download(store, runs[0], artifacts.MODEL_FOLDER, folder))


def _existing_store() -> Store:
    require(
        os.environ.get("MLFLOW_TRACKING_URI") or (store_home() / DATABASE).exists(),
        f"there are no runs in {store_home()}. Run a sweep, or point WLBENCH_HOME at your store.",
    )
    return Store()


def _cell_runs(store: Store, name: str) -> list["Run"]:
    run = _find(store, name)
    check_format(int(run.data.tags.get(keys.FORMAT_TAG, 0)), keys.FORMAT, f"run {name}")
    if run.data.tags.get("kind") == "cell":
        return [run]
    children = f"tags.mlflow.parentRunId = '{run.info.run_id}' AND tags.kind = 'cell'"
    # A cell that was interrupted while it was being logged has no files.
    runs = [
        child
        for child in reversed(_search(store, children, run.info.experiment_id))
        if child.info.status in ("FINISHED", "FAILED")
    ]
    require(runs, f"sweep {run.info.run_id} has no finished cell")
    # A run starts when its fit did, which for a cached one was long ago. 0.1.0 has no positions.
    return sorted(runs, key=lambda child: child.data.tags.get(keys.POSITION_TAG, ""))


def _find(store: Store, name: str) -> "Run":
    if name == LATEST:
        last = store.client.search_runs([store.experiment_id], "tags.kind = 'sweep'", max_results=1)
        require(last, f"there is no sweep in {shown_uri()}")
        return last[0]
    # Only hexadecimal text reaches the filter. Azure's ids have hyphens.
    is_id = len(name) >= SHORTEST_ID and set(name) <= set("0123456789abcdef-")
    require(is_id, f"{name!r} is not a run id, nor {SHORTEST_ID} or more of its first characters")
    runs = _search(store, f"attributes.run_id LIKE '{name}%'", store.experiment_id)
    if not runs:
        raise InputError(f"there is no run {name} in {shown_uri()}")
    require(len(runs) == 1, f"{len(runs)} run ids start with {name}: give more of it")
    return runs[0]


def _search(store: Store, condition: str, experiment_id: str) -> list["Run"]:
    runs: list[Run] = []
    token = None
    while True:
        page = store.client.search_runs([experiment_id], condition, page_token=token)
        runs += page
        if not (token := page.token):
            return runs


def _load_cell(store: Store, run: "Run", folder: str) -> CellResult:
    cell = artifacts.read_cell(_download(store, run, artifacts.CELL_FILE, folder))
    if cell.status == "ok" and not cell.program and not cell.replicates:
        cell.scored = artifacts.read_scores(_download(store, run, artifacts.SCORES_FILE, folder))
    return cell


def _download(store: Store, run: "Run", name: str, folder: str) -> Path:
    return Path(store.client.download_artifacts(run.info.run_id, name, folder))


def _add_newer_metrics(cells: list[CellResult]) -> None:
    """So that runs of different releases can stand side by side. What was stored stays."""
    for cell in cells:
        if cell.scored:
            cell.metrics = all_metrics(cell.scored) | cell.metrics


def _number_reruns(cells: list[CellResult]) -> None:
    """Sweeps with the same settings differ by backend source or version. Say which is which."""
    sweeps: dict[str, set[str | None]] = {}
    for cell in cells:
        sweeps.setdefault(_settings(cell), set()).add(cell.sweep_id)
    order = list(dict.fromkeys(cell.sweep_id for cell in cells))
    repeated = {cell.backend for cell in cells if len(sweeps[_settings(cell)]) > 1}
    for cell in cells:
        if cell.backend in repeated:
            cell.config = cell.config | {"backend.sweep": order.index(cell.sweep_id) + 1}


def _settings(cell: CellResult) -> str:
    return repr(sorted(comparable(cell.config).items()))
