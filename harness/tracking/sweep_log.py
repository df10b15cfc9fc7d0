"""Logging a sweep to MLflow: a parent run with the verdicts, and a child run for each cell."""

import tempfile
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Self

from harness.analysis.axes import describe, varying_axes
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep
from harness.core.errors import StorageError
from harness.execution.cell import Cell, Outcome
from harness.execution.workspace import Workspace
from harness.reporting.summary import summary
from harness.tracking import keys, pyfunc
from harness.tracking.artifacts import MODEL_FOLDER, write_cell
from harness.tracking.connection import mlflow_errors
from harness.tracking.writer import Writer, WriterProcess

_NAMED_AXES = ("dataset", "weighting", "backend", "validation")
_WORST_FIRST = ("disagree", "inconclusive", "agree")


class SweepLog:
    """A failure of MLflow is kept in `error`, and ends the logging, but never the sweep."""

    def __init__(
        self, mlflow: WriterProcess, workspace: Workspace, cells: Sequence[Cell], command: str
    ) -> None:
        self._mlflow = mlflow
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

    def log_cell(self, position: int, outcome: Outcome) -> None:
        outcome.result.sweep_id = self._workspace.sweep_id
        self._attempt(lambda: self._log_cell(position, outcome))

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
        # Every sweep ends with a report, whose imports are slow too.
        self._mlflow.open(meanwhile=lambda: import_module("harness.reporting.report.build"))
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
        self._mlflow(Writer.log_values, self.run_id, {}, {"overrides": self._command, **params}, {})

    def _create_run(self, name: str, tags: dict[str, str], started: float | None = None) -> str:
        tags = tags | {
            keys.FORMAT_TAG: str(keys.FORMAT),
            keys.SWEEP_TAG: self._workspace.sweep_id,
            "mlflow.source.name": "wlbench",
        }
        return self._mlflow(Writer.create_run, name, tags, started)

    def _close_runs(self, sweep_id: str, status: str) -> None:
        self._mlflow(Writer.end_running, keys.SWEEP_TAG, sweep_id, status)

    def _log_cell(self, position: int, outcome: Outcome) -> None:
        cell = outcome.result
        tags = keys.cell_tags(cell) | {"mlflow.parentRunId": str(self.run_id)}
        tags[keys.POSITION_TAG] = f"{position:06}"
        # The run spans the fit, so that the UI's duration is not that of the logging.
        run = cell.run_id = self._create_run(self._run_name(cell), tags, cell.ran.get("started"))
        self._mlflow(Writer.log_values, run, keys.cell_metrics(cell), keys.cell_params(cell), {})
        data, origin = cell.data, str(cell.config.get("dataset.path", cell.dataset))
        self._mlflow(
            Writer.log_dataset, run, cell.labels["dataset"], data["hash"], origin, data.get("rows")
        )
        with tempfile.TemporaryDirectory(dir=self._workspace.scratch) as folder:
            write_cell(outcome, Path(folder))
            if outcome.predictor:
                self._mlflow(
                    Writer.describe_model, run, Path(folder, MODEL_FOLDER), pyfunc.__name__
                )
            self._mlflow(Writer.log_folder, run, Path(folder))
        if cell.replicates:
            self._mlflow(Writer.log_table, run, cell.replicates, "replicates.json")
        status = "FINISHED" if cell.status == "ok" else "FAILED"
        self._mlflow(Writer.end_run, run, status, cell.ran.get("finished"))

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
        tags["mlflow.note.content"] = _note(sweep)
        self._mlflow(Writer.log_values, self.run_id, metrics, {}, tags)
        for path in files:
            self._mlflow(
                Writer.log_file, self.run_id, path, path.parent.relative_to(folder).as_posix()
            )
        self._mlflow(Writer.end_run, self.run_id, "FAILED" if failed else "FINISHED")


def _note(sweep: Sweep) -> str:
    """The run's description in the UI. It is Markdown; indented lines are shown as plain text."""
    lines = []
    for question, answer, more in summary(sweep):
        lines.append(f"{question} {answer.headline}")
        for text in (" ".join(answer.sentences), *more):
            lines += textwrap.wrap(text, 110, initial_indent="  ", subsequent_indent="  ")
        lines.append("")
    worst_first = sorted(sweep.comparisons, key=lambda p: _WORST_FIRST.index(p.agreement.verdict))
    lines += [
        f"{pair.agreement.verdict:<12}  max |z| {pair.agreement.max_z:4.1f}  "
        f"{pair.first.title} against {pair.second.labels['backend']}"
        for pair in worst_first
    ]
    plain = (f"    {part}" for line in lines for part in line.splitlines() or [""])
    return "\n".join(["Open `report.html` under Artifacts.", "", *plain])
