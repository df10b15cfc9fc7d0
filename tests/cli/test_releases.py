"""What each release stored must open, whole, in this one. Never rewrite these fixtures."""

import io
import json
import re
import shutil
import warnings
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
import pytest
from sklearn.metrics import log_loss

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


# The figures of each release that a correction has changed since.
CORRECTED = {
    "0.1.0": {
        # Intervals for a change were too narrow, and a cut's log loss scored the median.
        "results": r"/changes/.*/(lower|upper)$|above_\d/log_loss",
        # The sandwich could narrow an interval.
        "predicted": r"^(lower|upper)\[",
    },
    # Intervals for a change had too little slack.
    "format-2": {"results": r"/changes/.*/(lower|upper)$"},
}


def corrected(release, file):
    return re.compile(CORRECTED.get(release.name, {}).get(file, "(?!)"))


def assert_holds(new, old, but, path=""):
    """`new` has all that `old` has, `but` for those paths' values. It may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, but, f"{path}/{key}")
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, but, path)
    elif not but.search(path):
        assert new == (pytest.approx(old) if isinstance(old, float) else old), path


@pytest.mark.figures
def test_its_store_gives_its_results_file_again(wlbench, release):
    assert wlbench("report", "--output", "again").status == 0
    stored = json.loads((release / "results.json").read_bytes())
    assert_holds(wlbench.results("again"), stored, corrected(release, "results"))


@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
def test_the_first_releases_faults_are_corrected_or_named(wlbench, release):
    said = " ".join(wlbench("report", "--output", "again").out.split())
    said += " ".join(wlbench("compare").out.split())
    assert "0.1.0 pooled AUC and PR-AUC" in said and "sandwich intervals that can be too" in said
    results = wlbench.results("again")
    change = results["weighting_effects"][0]["changes"]["above_1/auc"]
    assert change["lower"] is None and "pooled" in change["reason"]
    cell = results["cells"][0]
    rows = pd.read_csv("again/predictions.csv").iloc[: cell["data"]["rows"]]
    lowest = cell["data"]["classes"][0]
    expected = log_loss(rows["truth"].astype(str) == lowest, rows[f"p[{lowest}]"])
    assert cell["metrics"]["above_1/log_loss"] == pytest.approx(expected)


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
    expected = pd.read_csv(release / "predicted.csv", keep_default_na=False)
    printed = wlbench("predict", run_id, release / "table.csv").out
    found = pd.read_csv(io.StringIO(printed), keep_default_na=False)
    model = mlflow.pyfunc.load_model(Store().client.download_artifacts(run_id, "model"))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        loaded = model.predict(pd.read_csv(release / "table.csv")).assign(row=expected["row"])
    widened = [name for name in expected if corrected(release, "predicted").search(name)]
    for table in (found, loaded):
        same = expected.drop(columns=widened)
        pd.testing.assert_frame_equal(table[same.columns], same)
        for name in widened:
            outward = (table[name] - expected[name]) * (1 if name.startswith("upper") else -1)
            assert outward.min() > -1e-7


@pytest.mark.parametrize(
    "release", [each for each in RELEASES if each.name == "0.2.0"], indirect=True
)
def test_its_other_kinds_of_run_open_and_predict_as_they_did(wlbench, release):
    for kind in ("endpoints", "horseshoe", "replicates", "own"):
        stored = json.loads((release / f"{kind}-results.json").read_bytes())
        runs = [cell["run_id"] for cell in stored["cells"]]
        assert wlbench("report", *runs, "--output", kind).status == 0
        assert_holds(wlbench.results(kind), stored, corrected(release, kind))
        if (path := release / f"{kind}-predicted.csv").exists():
            printed = wlbench("predict", runs[0], release / "assays.csv").out
            pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(printed)), pd.read_csv(path))
    assert wlbench("baseline", "check", release / "own-baseline.json", *runs).status == 0
