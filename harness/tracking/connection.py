"""Opening MLflow: the store's own SQLite database, or wherever MLFLOW_TRACKING_URI points."""

import logging
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from filelock import FileLock

from harness.core.environment import store_home
from harness.core.errors import InputError, StorageError, require
from harness.core.files import replacing

if TYPE_CHECKING:
    from mlflow import MlflowClient

DATABASE = "mlflow.db"
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_PLUGINS = {"azureml": "azureml-mlflow", "arn": "sagemaker-mlflow"}
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",  # Users' data is confidential.
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # The default retries for minutes.
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
_PASSWORD = re.compile(r"://[^/:@]*:(.*)@|[?&](?:password|pwd|token)=([^&]*)", re.IGNORECASE)


def set_defaults() -> None:
    """MLflow reads some of these as it is imported."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    logging.getLogger("urllib3").setLevel(logging.ERROR)


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{store_home() / DATABASE}"


def is_server(uri: str) -> bool:
    """Whether a service holds the runs, and so also chooses where their files go."""
    return _scheme(uri) not in (*_DATABASES, "file")


def check_tracking() -> None:
    """Refuse a place that can never work. One that cannot be reached today is no such place."""
    scheme = _scheme(uri := tracking_uri())
    if scheme == "file":
        require(
            os.environ.get("MLFLOW_ALLOW_FILE_STORE", "").lower() in ("true", "1"),
            "MLFLOW_TRACKING_URI names a folder, which MLflow refuses. Unset it, or use sqlite:///FILE.",
        )
    elif scheme == "databricks":
        require(
            _experiment_name().startswith("/"),
            "Databricks needs a full path: set MLFLOW_EXPERIMENT_NAME=/Users/YOU/wlbench",
        )
    elif scheme in _DATABASES[1:]:
        _check_driver(uri)
    elif scheme not in ("sqlite", "http", "https"):
        plugin = f"run `pip install {_PLUGINS[scheme]}`" if scheme in _PLUGINS else "correct it"
        require(
            scheme in entry_points(group="mlflow.tracking_store").names,
            f"MLFLOW_TRACKING_URI starts with {scheme}:, which no installed plugin knows: {plugin}",
        )


def _check_driver(uri: str) -> None:
    import sqlalchemy

    try:
        sqlalchemy.create_engine(uri)  # It does not connect yet.
    except (ImportError, ValueError, sqlalchemy.exc.ArgumentError) as error:
        raise InputError(redact(f"MLFLOW_TRACKING_URI cannot be used: {error}")) from None


def _scheme(uri: str) -> str:
    named = re.match(r"([a-z][\w.-]*)(\+\w+)?:|databricks$", uri, re.IGNORECASE)
    return (named[1] or uri).lower() if named else "file"


def _experiment_name() -> str:
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or "wlbench"


def shown_uri() -> str:
    return redact(tracking_uri())


def redact(text: str) -> str:
    for match in _PASSWORD.finditer(tracking_uri()):
        if secret := match[1] or match[2]:
            text = text.replace(secret, "***").replace(unquote(secret), "***")
    return text


@contextmanager
def mlflow_errors() -> Iterator[None]:
    """MLflow raises its database driver's and its HTTP client's errors as well as its own."""
    try:
        yield
    except (InputError, StorageError):
        raise
    except Exception as error:
        cause: BaseException = error
        while deeper := cause.__cause__ or cause.__context__:
            cause = deeper
        detail = redact(" ".join(str(cause).split()))[:300]
        raise StorageError(f"cannot use MLflow at {shown_uri()}: {detail}") from None


class Store:
    def __init__(self) -> None:
        check_tracking()
        set_defaults()
        home = store_home()
        self._artifacts = None if is_server(tracking_uri()) else home / "artifacts"
        # Commands that start together would race to create the database and the experiment.
        with mlflow_errors(), FileLock(home / "mlflow.lock"):
            embedded = not os.environ.get("MLFLOW_TRACKING_URI")
            self.client = _open_embedded(home) if embedded else _connect()
            self.experiment_id = self._experiment()

    def _experiment(self) -> str:
        from mlflow.exceptions import MlflowException

        name = _experiment_name()
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            location = self._artifacts.as_uri() if self._artifacts else None
            # The tag makes MLflow's UI open on the runs, and not on its LLM pages.
            tags = {"mlflow.experimentKind": "custom_model_development"}
            try:
                return str(self.client.create_experiment(name, location, tags))
            except MlflowException:
                # Our lock does not hold back another machine that shares the server.
                if (experiment := self.client.get_experiment_by_name(name)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise StorageError(
                f"the MLflow experiment {name!r} was deleted. Restore it, or name another in "
                "MLFLOW_EXPERIMENT_NAME."
            )
        return str(experiment.experiment_id)


def _connect() -> "MlflowClient":
    import mlflow

    uri = tracking_uri()
    # MySQL's certificates are settings of MLflow's, so only MLflow could connect with them.
    if _scheme(uri) in _DATABASES and not any(n.startswith("MLFLOW_MYSQL_SSL") for n in os.environ):
        _knock(uri)
    return mlflow.MlflowClient(uri)


def _knock(uri: str) -> None:
    """Fails at once where MLflow would try a database again and again, for 100 s."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    if engine.name == "sqlite" and engine.url.database:
        Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
    engine.connect().close()


def _open_embedded(home: Path) -> "MlflowClient":
    require(
        not re.search(r"\?|%[0-9a-fA-F]{2}", str(home)),
        f"MLflow cannot open a database in {home}. Set WLBENCH_HOME to a path without ? or %.",
    )
    database = home / DATABASE
    if not database.exists():
        _create(database)
    _follow_move(database)
    try:
        return _connect()
    except Exception as error:
        if "out-of-date database schema" not in str(error):
            raise
    shutil.copy2(database, home / f"mlflow-before-upgrade-{time.strftime('%Y%m%d-%H%M%S')}.db")
    upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", tracking_uri()]
    subprocess.run(upgrade, check=True, capture_output=True)
    return _connect()


def _create(database: Path) -> None:
    """Under another name first: MLflow cannot open a database whose creation was interrupted."""
    import mlflow
    from sqlalchemy import Engine, event

    # Nothing is lost if this file is, so its hundreds of migrations need not wait for the disk.
    def hurry(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA synchronous = OFF")

    event.listen(Engine, "connect", hurry)
    try:
        with replacing(database) as partial:
            mlflow.MlflowClient(f"sqlite:///{partial}").search_experiments(max_results=1)
    finally:
        event.remove(Engine, "connect", hurry)


def _follow_move(database: Path) -> None:
    """MLflow stores absolute paths, so a store that was moved or copied must be told."""
    marker = database.with_name("location.txt")
    here = (database.parent / "artifacts").as_uri()
    before = marker.read_text().strip() if marker.exists() else here
    if before != here:
        with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                connection.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:before) + 1) "
                    f"WHERE substr({column}, 1, length(:before)) = :before",
                    {"here": here, "before": before},
                )
    if before != here or not marker.exists():
        marker.write_text(here + "\n")
