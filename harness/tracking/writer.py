"""Every write to MLflow. A worker makes them, so that MLflow's slow imports overlap ours."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from operator import methodcaller
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar, cast

from harness.core.errors import BackendError, InputError, StorageError
from harness.execution.worker import Worker, check_platform
from harness.tracking.connection import Store, check_tracking, mlflow_errors, redact, set_defaults

P = ParamSpec("P")
T = TypeVar("T")
MAX_VALUE_LENGTH = 5000


def warm_up() -> None:
    """Import what will be needed, but touch nothing: the command may yet be refused."""
    set_defaults()
    for module in ("mlflow.pyfunc", "sqlalchemy.orm", "alembic.command"):
        import_module(module)


class Writer:
    name = "MLflow"

    def attempt(self, action: Callable[["Writer"], object]) -> object:
        """The action's result, or its error as a value, which can leave a process whole."""
        try:
            with mlflow_errors():
                return action(self)
        except (InputError, StorageError) as error:
            return error

    def open(self) -> None:
        store = Store()
        self._client, self._experiment = store.client, store.experiment_id

    def create_run(self, name: str, tags: dict[str, str], started: float | None = None) -> str:
        run = self._client.create_run(self._experiment, _milliseconds(started), tags, name[:240])
        return str(run.info.run_id)

    def log_values(
        self, run_id: str, metrics: dict[str, float], params: dict[str, str], tags: dict[str, str]
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        self._client.log_batch(
            run_id,
            metrics=[Metric(key, value, now, 0) for key, value in metrics.items()],
            params=[Param(key, value[:MAX_VALUE_LENGTH]) for key, value in params.items()],
            tags=[RunTag(key, value[:MAX_VALUE_LENGTH]) for key, value in tags.items()],
            synchronous=True,
        )

    def log_dataset(
        self, run_id: str, name: str, digest: str, origin: str, rows: int | None
    ) -> None:
        """What fills the UI's Dataset column."""
        from mlflow.entities import Dataset, DatasetInput
        from mlflow.exceptions import MlflowException

        source, profile = json.dumps({"uri": origin}), json.dumps({"num_rows": rows})
        dataset = Dataset(name[:200], digest[:8], "local", source, profile=profile)
        try:
            self._client.log_inputs(run_id, [DatasetInput(dataset)])
        except MlflowException:
            # Two commands can both find a data set new. The slower one's insert fails, only once.
            self._client.log_inputs(run_id, [DatasetInput(dataset)])

    def describe_model(self, run_id: str, folder: Path, loader: str) -> None:
        """`pyfunc.save_model` would copy the draws, and spend seconds guessing the requirements."""
        import mlflow.pyfunc
        from mlflow.models import Model

        description = Model(artifact_path=folder.name, run_id=run_id)
        mlflow.pyfunc.add_to_model(description, loader_module=loader)
        description.save(str(folder / "MLmodel"))
        (folder / "requirements.txt").write_text(f"wlbench>={version('wlbench')}\n")

    def log_folder(self, run_id: str, folder: Path) -> None:
        self._client.log_artifacts(run_id, str(folder))

    def log_table(self, run_id: str, rows: list[dict[str, object]], name: str) -> None:
        """As the UI shows it, and as `mlflow.load_table` reads it."""
        import pandas as pd

        self._client.log_table(run_id, pd.DataFrame(rows), name)

    def log_file(self, run_id: str, path: Path, inside: str) -> None:
        self._client.log_artifact(run_id, str(path), None if inside == "." else inside)

    def end_run(self, run_id: str, status: str, finished: float | None = None) -> None:
        self._client.set_terminated(run_id, status, _milliseconds(finished))

    def end_running(self, tag: str, value: str, status: str) -> None:
        """End the runs with this tag that are still open."""
        if value.isalnum():
            running = f"tags.`{tag}` = '{value}' AND attributes.status = 'RUNNING'"
            for run in self._client.search_runs([self._experiment], running):
                self.end_run(run.info.run_id, status)


def _milliseconds(seconds: float | None) -> int | None:
    return None if seconds is None else int(seconds * 1000)


class WriterProcess:
    """Calls a `Writer`'s methods. It waits for each, so that none competes with a timed fit."""

    def __init__(self, worker: Worker | None) -> None:
        self._worker, self._writer = worker, Writer()

    def open(self, meanwhile: Callable[[], object]) -> None:
        self._call(Writer.open, meanwhile)

    def __call__(
        self, method: Callable[Concatenate[Writer, P], T], *given: P.args, **named: P.kwargs
    ) -> T:
        return cast(T, self._call(methodcaller(method.__name__, *given, **named)))

    def _call(
        self, action: Callable[[Writer], object], meanwhile: Callable[[], object] | None = None
    ) -> object:
        if self._worker is None:
            result = self._writer.attempt(action)
        else:
            try:
                result, _ = self._worker.call("attempt", action, meanwhile=meanwhile)
            except BackendError as error:
                raise StorageError(redact(str(error))) from None
        if isinstance(result, Exception):
            raise result
        return result


@contextmanager
def writer_process() -> Iterator[WriterProcess]:
    check_platform()
    check_tracking()
    if "mlflow" in sys.modules:  # There is nothing left to gain.
        yield WriterProcess(None)
        return
    worker = Worker(Writer(), warm_up=warm_up)
    try:
        yield WriterProcess(worker)
    finally:
        worker.close()
