"""Logging a sweep to MLflow: a parent run with the verdicts, and a child run for each cell."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from harness.core.errors import StorageError
from harness.execution.cell import Cell, Outcome
from harness.execution.labels import describe, varying_axes
from harness.execution.results import CellResult
from harness.execution.workspace import Workspace
from harness.reporting import keys
from harness.reporting.artifacts import write_cell
from harness.reporting.store import Store, mlflow_errors
from harness.reporting.sweep import Sweep

if TYPE_CHECKING:
    from mlflow.entities import DatasetInput

_NAMED_AXES = ("dataset", "weighting", "backend", "validation")
_WORST_FIRST = ("disagree", "inconclusive", "agree")


class SweepLog:
    """A failure of MLflow is kept in `error`, and ends the logging, but never the sweep."""

    def __init__(self, workspace: Workspace, cells: Sequence[Cell], command: str) -> None:
        self._workspace, self._cells, self._command = workspace, cells, command
        self._axes = varying_axes([cell.labels for cell in cells])
        self.run_id: str | None = None
        self.error: StorageError | None = None

    def __enter__(self) -> Self:
        self._workspace.left_open = True
        self._attempt(self._start)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind and self.run_id:
            status = "KILLED" if issubclass(kind, KeyboardInterrupt) else "FAILED"
            self._attempt(lambda: self._close_runs(self._workspace.sweep_id, status))
        self._workspace.left_open = bool(self.error and self.run_id)

    def log_cell(self, outcome: Outcome) -> None:
        outcome.result.sweep_id = self._workspace.sweep_id
        self._attempt(lambda: self._log_cell(outcome))

    def log_sweep(self, sweep: Sweep, folder: Path, files: list[Path], *, failed: bool) -> None:
        self._attempt(lambda: self._log_sweep(sweep, folder, files, failed))

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            with mlflow_errors():
                if not self.error:
                    action()
        except StorageError as error:
            self.error = error

    def _start(self) -> None:
        store = Store()
        self._client, self._experiment = store.client, store.experiment_id
        for sweep_id in self._workspace.abandoned():
            self._close_runs(sweep_id, "KILLED")
        options = {
            axis: list(dict.fromkeys(cell.labels[axis] for cell in self._cells))
            for axis in _NAMED_AXES
        }
        name = " · ".join(
            ", ".join(values) if len(values) <= 4 else f"{len(values)} {axis}s"
            for axis, values in options.items()
        )
        self.run_id = self._create_run(name, {"kind": "sweep"})
        params = {axis: ",".join(values) for axis, values in options.items()}
        self._log_values(self.run_id, params={"overrides": self._command, **params})

    def _create_run(self, name: str, tags: dict[str, str]) -> str:
        tags = tags | {
            keys.FORMAT_TAG: str(keys.FORMAT),
            keys.SWEEP_TAG: self._workspace.sweep_id,
            "mlflow.source.name": "wlbench",
        }
        run = self._client.create_run(self._experiment, tags=tags, run_name=name[:240])
        return str(run.info.run_id)

    def _close_runs(self, sweep_id: str, status: str) -> None:
        if sweep_id.isalnum():
            running = f"tags.`{keys.SWEEP_TAG}` = '{sweep_id}' AND attributes.status = 'RUNNING'"
            for run in self._client.search_runs([self._experiment], running):
                self._client.set_terminated(run.info.run_id, status)

    def _log_cell(self, outcome: Outcome) -> None:
        cell = outcome.result
        tags = keys.cell_tags(cell) | {"mlflow.parentRunId": str(self.run_id)}
        cell.run_id = self._create_run(self._run_name(cell), tags)
        self._log_values(cell.run_id, keys.cell_metrics(cell), keys.cell_params(cell))
        self._client.log_inputs(cell.run_id, [_dataset_input(cell)])
        with tempfile.TemporaryDirectory(dir=self._workspace.scratch) as folder:
            write_cell(outcome, Path(folder))
            self._client.log_artifacts(cell.run_id, folder)
        self._client.set_terminated(cell.run_id, "FINISHED" if cell.status == "ok" else "FAILED")

    def _run_name(self, cell: CellResult) -> str:
        """The UI cuts names short, and has a column for the data set, so that comes later."""
        first = ("backend", "weighting")
        rest = [axis for axis in ("dataset", *self._axes) if axis not in first]
        return " · ".join([*(cell.labels[axis] for axis in first), describe(cell.labels, rest)])

    def _log_sweep(self, sweep: Sweep, folder: Path, files: list[Path], failed: bool) -> None:
        assert self.run_id
        statuses = Counter(cell.status for cell in sweep.cells)
        verdicts = Counter(str(pair.agreement.verdict) for pair in sweep.comparisons)
        metrics: dict[str, float] = {f"cells/{name}": count for name, count in statuses.items()}
        metrics |= {f"verdicts/{name}": verdicts[name] for name in _WORST_FIRST if verdicts}
        tags = {"verdict": next((v for v in _WORST_FIRST if verdicts[v]), "not compared")}
        for name in ("max_z", "max_probability_gap"):
            each = keys.finite({str(i): p.to_dict()[name] for i, p in enumerate(sweep.comparisons)})
            metrics |= {f"agreement/{name}": max(each.values())} if each else {}
        self._log_values(self.run_id, metrics, tags=tags | {"mlflow.note.content": _note(sweep)})
        for path in files:
            inside = path.parent.relative_to(folder).as_posix()
            self._client.log_artifact(self.run_id, str(path), None if inside == "." else inside)
        self._client.set_terminated(self.run_id, "FAILED" if failed else "FINISHED")

    def _log_values(
        self,
        run_id: str,
        metrics: dict[str, float] | None = None,
        params: dict[str, str] | None = None,
        tags: dict[str, str] | None = None,
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now, limit = int(time.time() * 1000), keys.MAX_VALUE_LENGTH
        self._client.log_batch(
            run_id,
            metrics=[Metric(key, value, now, 0) for key, value in (metrics or {}).items()],
            params=[Param(key, value[:limit]) for key, value in (params or {}).items()],
            tags=[RunTag(key, value[:limit]) for key, value in (tags or {}).items()],
        )


def _dataset_input(cell: CellResult) -> "DatasetInput":
    """What fills the UI's Dataset column."""
    from mlflow.entities import Dataset, DatasetInput

    source = json.dumps({"uri": str(cell.config.get("dataset.path", cell.dataset))})
    profile = json.dumps({"num_rows": cell.data["rows"]})
    name = cell.labels["dataset"][:200]
    return DatasetInput(Dataset(name, cell.data["hash"][:8], "local", source, profile=profile))


def _note(sweep: Sweep) -> str:
    """The run's description in the UI. It is Markdown; indented lines are shown as plain text."""
    lines = [
        f"{pair.agreement.verdict:<12}  max |z| {pair.agreement.max_z:4.1f}  "
        + " ".join(f"{pair.first.title} against {pair.second.labels['backend']}".split())
        for pair in sweep.comparisons
    ]
    return "\n".join(
        ["Open `report.html` under Artifacts.", "", *(f"    {line}" for line in lines)]
    )
