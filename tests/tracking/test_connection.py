import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from harness.core.errors import StorageError
from harness.tracking.connection import Store, is_server


@pytest.mark.slow
def test_four_commands_at_once_on_an_empty_store_all_log_and_fit_once(wlbench):
    shutil.rmtree(wlbench.home)
    processes = [wlbench.start(f"output=out{n}") for n in range(4)]
    outputs = [process.communicate()[0] for process in processes]
    assert [process.returncode for process in processes] == [0] * 4, outputs
    assert len(wlbench.notes("fit")) == 1
    assert [run.info.status for run in wlbench.runs()] == ["FINISHED"] * 8


def test_an_experiment_that_another_machine_creates_at_the_same_moment_is_used(
    wlbench, monkeypatch
):
    from mlflow import MlflowClient

    create, theirs = MlflowClient.create_experiment, []

    def come_second(*arguments):
        theirs.append(create(*arguments))
        return create(*arguments)

    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "new")
    monkeypatch.setattr(MlflowClient, "create_experiment", come_second)
    assert [Store().experiment_id] == theirs


def test_an_unreachable_server_loses_no_fit_and_shows_no_password(wlbench, monkeypatch):
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        patch.setenv("MLFLOW_TRACKING_URI", f"http://ada:s3cr%40t@{address}")
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        done, doctor = wlbench.run(), wlbench("doctor", "backend=stanli")
    assert done.status == 1 and f"cannot use MLflow at http://ada:***@{address}" in done.err
    assert done.results["cells"][0]["status"] == "ok"
    written = b"".join(p.read_bytes() for p in wlbench.folder.rglob("*") if p.is_file())
    assert "s3cr" not in done.out + done.err + doctor.out and b"s3cr" not in written
    (cell,) = wlbench.run().results["cells"]
    assert cell["cached"] and len(wlbench.runs(f"attributes.run_id = '{cell['run_id']}'")) == 1


@pytest.mark.slow
def test_a_database_from_an_older_mlflow_is_backed_up_and_upgraded(wlbench, monkeypatch):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    results = wlbench.run().results
    older = shutil.copytree(wlbench.home, wlbench.folder.parent / "older")
    command.downgrade(_get_alembic_config(f"sqlite:///{older}/mlflow.db"), "-1")
    monkeypatch.setenv("WLBENCH_HOME", str(older))
    assert wlbench("report").status == 0 and wlbench.results("wlbench-report") == results
    versions = set()
    for database in older.glob("*.db"):
        with closing(sqlite3.connect(database)) as connection:
            versions |= set(connection.execute("SELECT * FROM alembic_version"))
    assert len(versions) == 2


@pytest.mark.parametrize(
    ("uri", "advice"),
    [
        ("azureml://127.0.0.1/mlflow/v1.0/workspaces/lab", "pip install azureml-mlflow"),
        ("arn:aws:sagemaker:nowhere:0:mlflow-tracking-server/lab", "pip install sagemaker-mlflow"),
        ("databricks", "MLFLOW_EXPERIMENT_NAME=/Users/"),
        ("databricks://profile", "MLFLOW_EXPERIMENT_NAME=/Users/"),
        ("./mlruns", "names a folder"),
        ("htps://ada:s3cret@127.0.0.1", "starts with htps:"),
        ("mssql+pymssql://ada:s3cret@127.0.0.1:0/runs", "No module named 'pymssql'"),
    ],
)
def test_a_service_that_cannot_work_is_refused_before_any_work(wlbench, monkeypatch, uri, advice):
    # Whatever the check does, nothing may try these addresses.
    monkeypatch.setattr("harness.cli.sweeping.run_sweep", lambda *_, **__: pytest.fail("it ran"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    done = wlbench.run()
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert advice in done.err and "s3cret" not in done.err


def test_a_service_chooses_where_its_runs_files_go():
    assert all(map(is_server, ["azureml://lab", "arn:aws:sagemaker:x", "databricks", "https://a"]))
    assert not any(map(is_server, ["sqlite:///a.db", "postgresql+psycopg2://a/b", "runs"]))


def test_a_database_that_cannot_be_opened_is_tried_once(wlbench, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{wlbench.folder}")
    monkeypatch.setattr("time.sleep", lambda _: pytest.fail("it waited to try again"))
    with pytest.raises(StorageError, match="unable to open database file"):
        Store()


def test_an_interrupted_creation_leaves_no_database(wlbench):
    from sqlalchemy import Engine, event

    def interrupt(_connection, _cursor, statement, *_):
        if "ALTER TABLE" in statement:
            raise KeyboardInterrupt

    shutil.rmtree(wlbench.home)
    event.listen(Engine, "before_cursor_execute", interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            Store()
    finally:
        event.remove(Engine, "before_cursor_execute", interrupt)
    assert [path.name for path in wlbench.home.glob("*.db*")] == []
    assert wlbench.runs() == []
