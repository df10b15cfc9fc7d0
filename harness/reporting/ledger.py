"""Every write to MLflow, in plain values, so that its caller need not import MLflow."""

import json
import time
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from harness.core.errors import InputError, StorageError
from harness.reporting.store import Store, mlflow_errors, set_defaults

MAX_VALUE_LENGTH = 5000


def warm_up() -> None:
    """Import what will be needed, but touch nothing: the command may yet be refused."""
    set_defaults()
    for module in ("mlflow.pyfunc", "mlflow.store.tracking.sqlalchemy_store"):
        import_module(module)


class Ledger:
    name = "MLflow"

    def attempt(self, action: Callable[["Ledger"], object]) -> object:
        """The action's result, or its error as a value, which can leave a process whole."""
        try:
            with mlflow_errors():
                return action(self)
        except (InputError, StorageError) as error:
            return error

    def open(self) -> None:
        store = Store()
        self._client, self._experiment = store.client, store.experiment_id

    def create_run(self, name: str, tags: dict[str, str]) -> str:
        run = self._client.create_run(self._experiment, tags=tags, run_name=name[:240])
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

    def log_dataset(self, run_id: str, name: str, digest: str, origin: str, rows: int) -> None:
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

    def log_file(self, run_id: str, path: Path, inside: str) -> None:
        self._client.log_artifact(run_id, str(path), None if inside == "." else inside)

    def end_run(self, run_id: str, status: str) -> None:
        self._client.set_terminated(run_id, status)

    def end_running(self, tag: str, value: str, status: str) -> None:
        """End the runs with this tag that are still open."""
        if value.isalnum():
            running = f"tags.`{tag}` = '{value}' AND attributes.status = 'RUNNING'"
            for run in self._client.search_runs([self._experiment], running):
                self.end_run(run.info.run_id, status)
