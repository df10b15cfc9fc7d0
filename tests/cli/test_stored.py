import io
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mlflow.utils.validation import _validate_metric_name

from harness.reporting.keys import safe_key
from harness.reporting.spreadsheets import to_csv
from harness.reporting.store import Store

ODD = ["a[1]", "a(1)", "<script>x</script>", 'it\'s "q"', "[red]é"]


@pytest.fixture
def table(wlbench):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(5, 3, (60, 5)).round(3), columns=ODD)
    frame["site"] = rng.choice(["liver", "=kidney"], 60)
    frame["toxic"] = np.where(frame["a[1]"] + rng.normal(0, 3, 60) > 8, "yes", "no")
    frame.to_csv("données 1.csv", index=False)
    return frame


FILE = ("dataset=file", "dataset.path=données 1.csv", "dataset.target=toxic")


def sweep_id(done):
    return done.out.split("MLflow   run ")[1][:32]


def test_compare_and_report_need_no_refit_and_pair_only_identical_problems(wlbench):
    first = wlbench.run("weighting=none,inverse_frequency")
    second = wlbench.run("backend=other", "model.beta_sd=10,2")
    shutil.rmtree(wlbench.home / "cache")
    done = wlbench("compare", sweep_id(first), sweep_id(second)[:8], "output=both")
    both = wlbench.results("both")
    assert done.status == 0 and len(both["cells"]) == len(wlbench.notes("fit")) == 4
    (pair,) = both["agreement"]
    assert pair["run_ids"] == [
        first.results["cells"][1]["run_id"],
        second.results["cells"][0]["run_id"],
    ]
    assert wlbench("report", sweep_id(first)).status == 0
    assert wlbench.results("wlbench-report") == first.results
    assert (wlbench.folder / "wlbench-report" / "report.html").exists()


@pytest.mark.parametrize(
    ("run_id", "cause"),
    [("latest", "no sweep"), ("abcdef", "no run abcdef"), ("' OR 1=1", "not a run id")],
)
def test_a_wrong_run_id_exits_2(wlbench, run_id, cause):
    done = wlbench("compare", run_id)
    assert done.status == 2 and cause in done.err


def test_predict_repeats_the_fits_own_predictions(wlbench, table):
    done = wlbench.run(*FILE, "calibration=corrected", "intervals=sandwich", "threshold=prevalence")
    fitted = pd.read_csv("résultats/predictions.csv").iloc[:7]
    new = table.iloc[:7, ::-1].drop(columns="toxic")
    new.to_csv("new.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    shutil.rmtree(wlbench.home / "cache")
    run_id = done.results["cells"][0]["run_id"]
    found = pd.read_csv(io.StringIO(wlbench("predict", run_id, "new.csv").out))
    columns = ["call", "p[yes]", "lower[yes]", "upper[yes]", "score", "threshold"]
    pd.testing.assert_frame_equal(found[columns], fitted[columns])

    new.to_json("new.json")
    program = (
        "import sys, mlflow, pandas; mlflow.set_tracking_uri(sys.argv[1]);"
        "model = mlflow.pyfunc.load_model(f'runs:/{sys.argv[2]}/model');"
        "print(model.predict(pandas.read_json('new.json')).to_csv())"
    )
    command = [sys.executable, "-c", program, Store().client.tracking_uri, run_id]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(loaded))[columns], fitted[columns])

    new.drop(columns="site").to_csv("short.csv", index=False)
    missing = wlbench("predict", "latest", "short.csv")
    assert missing.status == 2 and "site" in missing.err
    assert "overwrite" in wlbench("predict", "latest", "new.csv", "-o", "new.csv").err


def test_predict_asks_which_cell_of_a_sweep(wlbench):
    cells = wlbench.run("threshold=0.3,0.5").results["cells"]
    done = wlbench("predict", "latest", "new.csv")
    assert done.status == 2 and all(cell["run_id"][:8] in done.err for cell in cells)


def test_odd_column_names_stay_text_and_never_collide(wlbench, table):
    done = wlbench.run(*FILE)
    (cell,) = done.results["cells"]
    assert all(f"beta[{name}]" in cell["parameters"] for name in ODD) and "[red]é" in done.out
    metrics = Store().client.get_run(cell["run_id"]).data.metrics
    means = [value for key, value in metrics.items() if key.startswith("post") and "/mean" in key]
    assert sorted(means) == sorted(row["mean"] for row in cell["parameters"].values())


@given(st.lists(st.text(max_size=80) | st.text("ax:./ _", max_size=6), unique=True, max_size=20))
def test_keys_are_valid_and_distinct(names):
    assert len({safe_key(name) for name in names}) == len(names)
    for name in names:
        _validate_metric_name(f"posterior/beta/{safe_key(name)}/mean")


def test_text_is_no_formula_in_a_spreadsheet():
    text = to_csv(pd.DataFrame({"=x": ["=1+1", "@a", "-1", "-x", "ok"], "n": [-1.5] * 5}))
    assert text.split() == ["'=x,n", "'=1+1,-1.5", "'@a,-1.5", "-1,-1.5", "'-x,-1.5", "ok,-1.5"]


def test_a_newer_format_is_refused_by_name(wlbench):
    wlbench.run()
    (path,) = wlbench.home.rglob("cell.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 2}))
    done = wlbench("compare")
    assert done.status == 2 and "format 2" in done.err and "Upgrade wlbench" in done.err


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
