import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from harness.datasets.file import File
from harness.tracking.connection import Store
from tests.session import Session

os.environ["WLBENCH_OFFLINE"] = "1"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for variable in ("MLFLOW_TRACKING_URI", "WLBENCH_DATA", "WLBENCH_HOME"):
    os.environ.pop(variable, None)

threadpool_limits(1)  # The tests already run side by side.

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the public data sets in ../shared/data")
    return folder


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    for module in ("datasets.download", "design.chemistry"):
        monkeypatch.setattr(f"harness.{module}.user_cache", lambda: tmp_path / "cache")


@pytest.fixture
def save(tmp_path):
    def write(content, name="my données.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def load(save, own_cache):
    def read(content, *, target="y", group=None, weight=None, **options):
        source = File(path=str(save(content)), target=target, **options)
        return source.load(group=group, weight=weight)

    return read


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Creating MLflow's database takes seconds, so tests copy one."""
    home = tmp_path_factory.mktemp("empty")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WLBENCH_HOME", str(home))
        Store()
    return home


@pytest.fixture
def wlbench(tmp_path, monkeypatch, capsys, empty_store, request):
    if not request.node.get_closest_marker("figures"):  # They take most of a small run.
        monkeypatch.setattr("harness.reporting.report.build.MAX_FIGURES", 0)
    folder = tmp_path / "dossier été"
    folder.mkdir()
    session = Session(folder, capsys)
    shutil.copytree(empty_store, session.home)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("WLBENCH_HOME", str(session.home))
    monkeypatch.setenv("FAKE_DIARY", str(session.diary))
    monkeypatch.setenv("COLUMNS", "80")
    yield session
    for process in session.processes:
        process.kill()
        process.wait()
