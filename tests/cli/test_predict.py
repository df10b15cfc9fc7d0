import io
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from harness.tracking.connection import Store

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
