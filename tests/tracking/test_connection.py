import shutil
import socket
import sqlite3
from contextlib import closing

import pytest

from harness.tracking.connection import Store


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
