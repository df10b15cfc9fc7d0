"""Small tables on which a star, an interval or a threshold is easily wrong, on a real backend."""

import io
import warnings
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
import pytest

import wlbench as api
from backends.stan import StanliBackend
from harness.tracking.connection import Store
from tests.reporting.made_up import Page
from tests.support import CASES, need

BOTH = "weighting=none,inverse_frequency"


@pytest.fixture
def run(wlbench):
    need(StanliBackend())

    def sweep(name, target, *overrides):
        file = ("dataset=file", f"dataset.path={CASES / name}.csv", f"dataset.target={target}")
        done = wlbench.run("backend=stanli", "sampler.draws=600", *file, *overrides)
        assert done.status == 0, done.out + done.err
        done.said = " ".join(done.out.split())
        done.page = Page(Path("résultats/report.html").read_text(encoding="utf-8")).text
        return done

    return sweep


def test_leaving_one_out_finds_no_gain_in_noise(run):
    done = run("noise", "toxic", BOTH, "validation=loo", "--all-metrics")
    unweighted, weighted = (cell["metrics"] for cell in done.results["cells"])
    assert weighted["pooled_auc"] - unweighted["pooled_auc"] > 0.05
    assert abs(weighted["auc"] - unweighted["auc"]) < 0.02
    changes = done.results["weighting_effects"][0]["changes"]
    assert "has 8 rows" in changes["auc"]["reason"]
    assert changes["balanced_accuracy"]["lower"] < 0 < changes["balanced_accuracy"]["upper"]
    assert changes["pooled_auc"]["lower"] is None
    assert changes["pooled_auc"]["reason"] in done.said and "Pooled areas" in done.page


@pytest.mark.slow
def test_leaving_one_out_keeps_the_ties_of_a_single_alert(run):
    table = pd.read_csv(CASES / "loo_alert.csv")
    with_alert = table.groupby("toxic")["alert"].mean()
    for cell in run("loo_alert", "toxic", BOTH, "validation=loo,kfold").results["cells"]:
        assert cell["metrics"]["auc"] == pytest.approx((1 + with_alert[1] - with_alert[0]) / 2)
        assert cell["metrics"]["pooled_auc"] < cell["metrics"]["auc"]


def test_one_scored_group_gets_no_interval_and_the_reason_everywhere(run):
    done = run("sites", "y", BOTH, "validation=holdout", "validation.group=site")
    changes = done.results["weighting_effects"][0]["changes"]
    assert all(change["lower"] is change["upper"] is None for change in changes.values())
    reason = changes["sensitivity"]["reason"]
    assert "1 group" in reason and reason in done.said and reason in done.page
    assert "*" not in done.said and "Cannot tell: no main metric has an interval" in done.page


def test_the_sandwich_keeps_the_doubt_about_a_level_with_no_event(run):
    plain, sandwich = run("rare", "y", "intervals=posterior,sandwich").results["cells"]
    for name, row in plain["parameters"].items():
        wide = sandwich["parameters"][name]
        assert wide["lower"] <= row["lower"] and wide["upper"] >= row["upper"]
    plain, wide = (
        rows for _, rows in pd.read_csv("résultats/predictions.csv").groupby("intervals")
    )
    assert (wide["lower[1]"].to_numpy() <= plain["lower[1]"]).all()
    assert (wide["upper[1]"].to_numpy() >= plain["upper[1]"]).all()
    assert wide["p[1]"].between(wide["lower[1]"], wide["upper[1]"]).all()


def test_survey_weights_reach_the_threshold_the_metrics_and_the_baseline(run):
    column = ("weighting=none,column", "weighting.column=w", "threshold=prevalence")
    done = run("case_control", "y", *column)
    plain, survey = done.results["cells"]
    assert (plain["survey_weights"], survey["survey_weights"]) == (None, "w")
    rows = pd.read_csv("résultats/predictions.csv").groupby("weighting")["threshold"].mean()
    assert dict(rows) == pytest.approx({"none": 0.504, "column": 0.051}, abs=0.001)
    assert survey["metrics"]["sensitivity"] == pytest.approx(0.685, abs=0.02)
    assert survey["metrics"]["brier"] == pytest.approx(0.044, abs=0.001)
    assert survey["metrics"]["calibration_intercept"] == pytest.approx(0, abs=0.1)
    assert "rows weighted by “w”" in done.said and "rows weighted by “w”" in done.page
    rows = pd.read_csv("résultats/predictions.csv").query("weighting == 'none'")
    weights = pd.read_csv(CASES / "case_control.csv")["w"].to_numpy()
    baseline = (rows["score"] - rows["truth"]) ** 2 @ weights / weights.sum()
    change = done.results["weighting_effects"][0]["changes"]["brier"]["difference"]
    assert change == pytest.approx(survey["metrics"]["brier"] - baseline)


@pytest.mark.parametrize("validation", ["in_sample", "loo"])
def test_the_prevalence_threshold_is_on_the_scale_of_the_scores(run, validation):
    arms = ("weighting=inverse_frequency,power", "calibration=none,corrected")
    more = ("dataset.id=name", "threshold=prevalence", f"validation={validation}")
    cells = run("levels", "toxic", *arms, *more).results["cells"]
    rows = pd.read_csv("résultats/predictions.csv").groupby(["weighting", "calibration"])
    negatives, positives = cells[0]["data"]["counts"]
    expected = {
        ("inverse_frequency", "none"): 0.5,
        ("power", "none"): 1 / (1 + (negatives / positives) ** 0.5),
    }
    for (weighting, calibration), arm in rows:
        right = expected.get((weighting, calibration), positives / (negatives + positives))
        assert arm["threshold"].mean() == pytest.approx(right, abs=0.002)
        # The correction moves scores and threshold alike.
        assert arm["call"].tolist() == rows.get_group((weighting, "none"))["call"].tolist()


def test_the_repairs_warn_only_of_weighted_ordered_classes(wlbench):
    done = wlbench.run(BOTH, "dataset.classes=2,3", "calibration=corrected", "intervals=sandwich")
    cells = done.results["cells"]
    assert done.out.count("inexact") == 1 and "at the top" in done.out
    warned = [cell for cell in cells if any("inexact" in text for text in cell["warnings"])]
    assert warned == [c for c in cells if any("biases the slopes" in w for w in c["warnings"])]
    assert [(len(c["data"]["classes"]), c["weighting"]) for c in warned] == [
        (3, "inverse_frequency")
    ]


@pytest.mark.parametrize(
    ("weighting", "calibration", "uncorrected"),
    [("none", "none", False), ("power", "none", True), ("power", "corrected", False)],
)
def test_predict_marks_extrapolation_and_warns_of_weights(
    wlbench, run, weighting, calibration, uncorrected
):
    arm = (f"weighting={weighting}", f"calibration={calibration}")
    (cell,) = run("levels", "toxic", "dataset.id=name", *arm).results["cells"]
    table = pd.read_csv(CASES / "levels.csv").drop(columns="name")
    new = table.iloc[:3].assign(logp=[table["logp"].max(), 40, -40], conc=[3, 3, 900])
    new.to_csv("new.csv", index=False)
    done = wlbench("predict", "latest", "new.csv")
    answers = [(pd.read_csv(io.StringIO(done.out)).fillna(""), done.err)]
    model = mlflow.pyfunc.load_model(Store().client.download_artifacts(cell["run_id"], "model"))
    fit = api.fit(table, "toxic", weighting=weighting)
    for predict in (model.predict, lambda rows: fit.predict(rows, calibration=calibration)):
        with warnings.catch_warnings(record=True, action="always") as heard:
            answers.append((predict(new), " ".join(str(each.message) for each in heard)))
    for found, said in answers:
        assert found["outside_range"].tolist() == ["", "logp", "logp, conc"]
        assert "2 of 3 rows lie outside the training range of logp" in said
        assert ("weighted and uncorrected" in said) == uncorrected
