"""Real backends against answers that were computed without any of them."""

import json

import numpy as np
import pandas as pd
import pytest

from harness.cli.backends import chosen_backends
from tests.support import need

BACKENDS = chosen_backends([], None)
BOTH = "weighting=none,inverse_frequency"


@pytest.fixture
def sweep(wlbench, shared, monkeypatch):
    monkeypatch.setenv("WLBENCH_DATA", str(shared / "data"))

    def run(*overrides):
        done = wlbench("run", "-m", "output=résultats", *overrides)
        assert done.status == 0, done.out + done.err
        return wlbench.results()["cells"]

    return run


def reference(shared, name):
    return json.loads((shared / "reference" / f"{name}.json").read_text())


def assert_posterior(cell, expected):
    assert cell["density_residual"] < 1e-9
    assert set(cell["parameters"]) == set(expected)
    for name, right in expected.items():
        ours = cell["parameters"][name]
        for statistic in ("mean", "sd"):
            error = np.hypot(ours[f"mcse_{statistic}"], right.get("mcse_mean", 0))
            assert abs(ours[statistic] - right[statistic]) < 4.5 * error, (name, statistic)


@pytest.mark.parametrize("name", BACKENDS)
def test_table_1(sweep, shared, name):
    need(BACKENDS[name])
    expected = reference(shared, "simulated")
    for cell in sweep("dataset=paper_simulated", f"backend={name}", BOTH):
        right = expected[cell["weighting"]]
        assert_posterior(cell, right["parameters"])
        for metric, value in right["metrics"].items():
            limit = 0.03 if metric.startswith("calibration") else 0.01
            assert cell["metrics"][metric] == pytest.approx(value, abs=limit), metric


def test_the_correction_mends_the_papers_calibration(sweep):
    weighted, corrected = sweep("dataset=paper_simulated", "calibration=none,corrected")
    assert weighted["metrics"]["calibration_intercept"] == pytest.approx(-2.0, abs=0.03)
    assert abs(corrected["metrics"]["calibration_intercept"]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("name", BACKENDS)
def test_dili_leave_one_out(sweep, shared, name):
    need(BACKENDS[name])
    cells = sweep("dataset=dili", f"backend={name}", BOTH, "validation=loo", "threshold=cutpoint")
    rows = pd.read_csv("résultats/predictions.csv").set_index(["weighting", "row"]).sort_index()
    exact = pd.read_csv(shared / "reference" / "dili_loo.csv", converters={"drug": str.strip})
    exact = exact.set_index(["weighting", "drug"])
    for cell in cells:
        right = reference(shared, "dili")[cell["weighting"]]
        assert_posterior(cell, right["parameters"])
        theirs = exact.sort_index().loc[cell["weighting"]]
        ours = rows.loc[cell["weighting"]].loc[theirs.index]
        gaps = ours[["p[1]", "p[2]", "p[3]"]].to_numpy() - theirs[["p1", "p2", "p3"]].to_numpy()
        assert np.abs(gaps).mean() < 0.01
        for k in (1, 2):
            pooled = cell["metrics"][f"above_{k}/pooled_auc"]
            assert pooled == pytest.approx(right["metrics"][f"above_{k}/auc"], abs=0.01)
            cut = ours[f"threshold[above {k}]"]
            assert ((ours["severity"] > cut) != (theirs["severity_median"] > cut)).sum() <= 2
