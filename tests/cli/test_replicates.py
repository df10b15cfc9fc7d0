"""`replicates`, on the fake backend unless a test needs true posteriors."""

import signal
import time

import mlflow
import pandas as pd
import pytest

from backends.stan import StanliBackend
from harness.datasets.simulated import Simulated
from tests.support import need

STUDY = ("replicates=3", "validation=fresh", "weighting=none,smote", "threshold=0.5,prevalence")


def table(wlbench):
    return pd.read_csv(wlbench.folder / "résultats" / "replicates.csv")


@pytest.mark.figures
def test_a_study_is_one_summary_with_a_run_a_setting_that_opens_again(wlbench):
    done = wlbench.run(*STUDY)
    assert done.status == 0 and len(wlbench.notes("fit")) == 6 and {1} == {*wlbench.notes("fit")[0]}
    assert "12 ok, 0 noisy and 0 failed" in done.out and "paired change" in done.out
    rows, summaries = table(wlbench), done.results["summaries"]
    first, last = (rows[3 * at : 3 * at + 3].reset_index() for at in (0, 3))
    assert first.data_seed.nunique() == 3 and first.data_seed.equals(last.data_seed)
    assert (summaries[3]["weighting"], summaries[3]["baseline"]) == ("smote", summaries[0]["title"])
    for part, values in (("metrics", last.brier), ("differences", last.brier - first.brier)):
        right = {"mean": values.mean(), "median": values.median(), "mcse": values.sem(), "count": 3}
        assert summaries[3][part]["brier"] == pytest.approx(right, rel=1e-4)
    runs = wlbench.runs("tags.kind = 'cell'")
    assert len(runs) == 4 and {"auc", "median/auc", "mcse/auc"} <= set(runs[0].data.metrics)
    logged = mlflow.artifacts.load_dict(f"{runs[0].info.artifact_uri}/replicates.json")
    assert len(logged["data"]) == 3
    assert not list(wlbench.home.rglob("*.nc"))
    assert wlbench("report", "-o", "again").status == 0
    assert wlbench.results("again")["summaries"] == summaries
    page = (wlbench.folder / "again" / "report.html").read_text()
    assert "Decision curves" in page and "Paired changes from" in page
    assert "keep no model" in wlbench("predict", runs[0].info.run_id, "new.csv").err
    assert "keep no posterior" in wlbench("baseline", "save", "b.json").err

    assert wlbench.run(*STUDY, "replicates=4", "cores=1").results["summaries"][0]["replicates"] == 4
    assert len(wlbench.notes("fit")) == 8


@pytest.mark.slow
def test_a_replicate_is_the_run_with_its_seeds(wlbench):
    options = ("validation=kfold", "validation.folds=2", "weighting=oversample")
    wlbench.run("replicates=2", "cores=1", *options)
    row = table(wlbench).iloc[1]
    alone = wlbench.run(f"seed={row.seed}", f"dataset.seed={row.data_seed}", *options)
    assert alone.results["cells"][0]["metrics"]["brier"] == pytest.approx(row.brier)
    source = Simulated(seed=int(row.data_seed))
    slopes = [alone.results["cells"][0]["parameters"][f"beta[x{at}]"]["median"] for at in (1, 2, 3)]
    errors = slopes / source.load().predictors.std().to_numpy() - source.truth()["beta"]
    assert (row["bias:beta[x2]"], row.bias) == pytest.approx((errors[1], errors @ [1, -1, 1] / 3))


@pytest.mark.slow
def test_on_real_data_they_are_splits_and_the_summary_says_so(wlbench):
    done = wlbench.run("dataset=fish", "replicates=2", "validation=holdout", "cores=1")
    [summary] = done.results["summaries"]
    assert summary["shares_rows"] and "share rows" in " ".join(done.out.split())
    assert summary["metrics"]["rps"]["mcse"] > 0 and "coverage" not in summary["metrics"]
    assert len(wlbench.notes("fit")) == 2


def test_failed_and_noisy_replicates_are_counted_in_view(wlbench):
    rare = ("dataset.rows=20", "dataset.prevalence=0.05", "dataset.seed=2", "sampler.draws=20")
    done = wlbench.run(*rare, "replicates=8", "cores=1", "backend.fault=null,crash")
    sound, crashing = (summary["counts"] for summary in done.results["summaries"])
    assert done.status == 1 and sound["noisy"] and sound["noisy"] + sound["failed"] == 8
    assert sound["failed"] and crashing["failed"] == 8
    assert "drew none" in done.out and "SIGKILL" in done.out
    assert (table(wlbench).status == "failed").sum() == 8 + sound["failed"]


@pytest.mark.slow
def test_a_killed_study_goes_on_from_where_it_was(wlbench):
    options = ("replicates=40", "cores=1")
    process = wlbench.start(*options)
    while len(wlbench.notes("fit")) < 3:
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert wlbench.run(*options).results["summaries"][0]["counts"]["failed"] == 0
    assert 40 <= len(wlbench.notes("fit")) <= 42


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_takes_them_in_batches(wlbench, launcher):
    here = wlbench.run(*STUDY, "cache=false").results["summaries"]
    done = wlbench.run(*STUDY, "batch=2", f"hydra/launcher={launcher}")
    assert [each["metrics"] for each in done.results["summaries"]] == [e["metrics"] for e in here]
    if launcher != "joblib":
        assert len(list(wlbench.home.rglob("*_submitted.pkl"))) == 2


@pytest.mark.slow
def test_bias_and_coverage_are_against_the_truth_in_its_own_units(wlbench):
    need(StanliBackend())
    data = ("dataset=carriero", "dataset.prevalence=0.1", "dataset.rows=600", "sampler.chains=1")
    done = wlbench.run(
        *data, "backend=stanli", "replicates=12", "+experiment/arm=none,weighted,repaired"
    )
    plain, weighted, repaired = done.results["summaries"]
    assert weighted["metrics"]["coverage"]["mean"] < 0.85 < repaired["metrics"]["coverage"]["mean"]
    assert plain["metrics"]["coverage"]["mean"] > 0.9
    shifts = [each["coefficients"]["bias"]["intercept"]["mean"] for each in (weighted, repaired)]
    assert shifts[0] > 1.5 and abs(shifts[1]) < 0.5


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["replicates=0"], "replicates must be positive"),
        (["replicates=2", "repeats=2"], "only one of them"),
        (["batch=2"], "batch counts replicates"),
        (["replicates=2", "dataset=fish", "validation=loo"], "repeated splits"),
        (["dataset=fish", "validation=fresh"], "needs a simulated data set"),
        (["dataset=carriero", "dataset.prevalence=0.3"], "set dataset.rows"),
    ],
)
def test_what_cannot_be_replicated_is_refused(wlbench, overrides, message):
    done = wlbench.run(*overrides)
    assert done.status == 2 and message in done.err and not wlbench.notes("fit")


@pytest.mark.slow
def test_settings_with_other_splits_are_not_paired(wlbench):
    options = ("dataset=fish", "replicates=1", "cores=1", "validation=holdout")
    summaries = wlbench.run(*options, "validation.seed=1,2").results["summaries"]
    assert [summary["baseline"] for summary in summaries] == [None, None]
