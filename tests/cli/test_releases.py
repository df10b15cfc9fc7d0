"""What each release stored must open, whole, in this one. Never rewrite these fixtures."""

import io
import json
import shutil
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
import pytest

from harness.analysis.metrics import BINARY, Metric
from harness.tracking.connection import Store

RELEASES = sorted(
    path for path in (Path(__file__).parents[1] / "releases").iterdir() if path.is_dir()
)


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, wlbench):
    shutil.rmtree(wlbench.home)
    shutil.unpack_archive(request.param / "store.zip", wlbench.home)
    return request.param


def assert_holds(new, old):
    """`new` has all that `old` has. It may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old)


def test_its_store_gives_its_results_file_again(wlbench, release):
    assert wlbench("report", "--output", "again").status == 0
    assert_holds(wlbench.results("again"), json.loads((release / "results.json").read_bytes()))


def test_a_metric_added_since_is_one_entry_and_reaches_its_runs(wlbench, release, monkeypatch):
    misses = Metric("share missed", lambda rows: rows.mean(~rows.call, rows.truth), None, True)
    monkeypatch.setitem(BINARY, "missed", misses)
    assert wlbench("report", "--output", "again").status == 0
    results = wlbench.results("again")
    metrics, changes = results["cells"][0]["metrics"], results["weighting_effects"][0]["changes"]
    assert metrics["above_1/missed"] == pytest.approx(1 - metrics["above_1/sensitivity"])
    assert changes["above_1/missed"]["lower"] == pytest.approx(
        -changes["above_1/sensitivity"]["upper"]
    )
    assert "Share missed" in Path("again/report.html").read_text(encoding="utf-8")


def test_its_baseline_opens_and_holds_against_its_store(wlbench, release):
    done = wlbench("baseline", "check", release / "baseline.json")
    assert done.status == 0 and "agree" in done.out


def test_its_models_predict_as_they_did(wlbench, release):
    run_id = json.loads((release / "results.json").read_bytes())["cells"][-1]["run_id"]
    expected = pd.read_csv(release / "predicted.csv")
    found = pd.read_csv(io.StringIO(wlbench("predict", run_id, release / "table.csv").out))
    pd.testing.assert_frame_equal(found[expected.columns], expected)
    model = mlflow.pyfunc.load_model(Store().client.download_artifacts(run_id, "model"))
    loaded = model.predict(pd.read_csv(release / "table.csv"))
    pd.testing.assert_frame_equal(loaded[expected.columns[1:]], expected.iloc[:, 1:])
