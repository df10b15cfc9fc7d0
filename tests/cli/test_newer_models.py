"""Named priors, historical rows, the horseshoe and several endpoints, on stanli."""

import io
import warnings

import mlflow
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import wlbench as api
from backends.stan import StanliBackend
from benchmarks import prior_warnings
from harness.execution.runner import Runner
from harness.models.weightings import InverseFrequency
from tests.support import assay_frame, need

FRAME = assay_frame(200).rename(columns={"b": "=b <i>/x"})
ENDPOINTS = ["a", "=b <i>/x", "c"]
QUICK = ("backend=stanli", "sampler.chains=2", "dataset=file", "dataset.path=t.csv")
SEVERAL = "dataset.target=[a,'=b <i>/x',c]"
SAMPLER = api.Sampler(chains=2, draws=1000)
WRONG = {"logp": {"mean": -1.5, "sd": 0.3}}


@pytest.fixture(autouse=True)
def table(wlbench):
    need(StanliBackend())
    FRAME.to_csv("t.csv", index=False)


@pytest.mark.figures
def test_several_endpoints_from_a_table_to_a_prediction(wlbench):
    done = wlbench.run(
        *QUICK,
        SEVERAL,
        *("weighting=none,inverse_frequency", "threshold=prevalence", "calibration=corrected"),
        *("validation=kfold", "validation.folds=2", "sampler.warmup=200"),
    )
    cell = done.results["cells"][1]
    assert done.status == 0 and cell["labels"]["model"] == "pooled" and cell["data"]["rows"] == 200
    assert cell["density_residual"] < 1e-9 and "tau[dose]" in cell["parameters"]
    rows = pd.read_csv("résultats/predictions.csv").query("weighting != 'none'")
    areas = []
    for name, (_, own) in zip(ENDPOINTS, rows.groupby("endpoint", sort=False), strict=True):
        labels = FRAME[name].dropna()
        assert (own.row - 2).tolist() == labels.index.tolist() and (
            own.truth == labels.values
        ).all()
        assert own.threshold.mean() == pytest.approx(labels.mean(), abs=0.01)
        assert own["p[1]"].mean() == pytest.approx(labels.mean(), abs=0.06)
        areas.append(roc_auc_score(own.truth, own["rank"]))
    assert [cell["metrics"][f"{name}/auc"] for name in ENDPOINTS] == pytest.approx(areas)
    assert cell["metrics"]["auc"] == pytest.approx(np.mean(areas))
    changes = done.results["weighting_effects"][0]["changes"]
    ends = [changes[f"{name}/brier"]["upper"] for name in ENDPOINTS]
    assert changes["brier"]["upper"] == pytest.approx(np.mean(ends))
    page = (wlbench.folder / "résultats" / "report.html").read_text()
    assert page.count('alt="Endpoints:') == 1 and 'alt="Curves:' not in page and "<i>" not in page

    predicted = pd.read_csv(io.StringIO(wlbench("predict", cell["run_id"], "t.csv").out))
    assert len(predicted) == 200 and "'=b <i>/x/call" in predicted
    [run] = wlbench.runs(f"attributes.run_id = '{cell['run_id']}'")
    served = mlflow.pyfunc.load_model(f"{run.info.artifact_uri}/model").predict(FRAME)
    assert served["c/p[1]"].tolist() == pytest.approx(predicted["c/p[1]"].tolist())
    assert wlbench("report", "-o", "again").status == 0
    assert wlbench.results("again")["weighting_effects"] == done.results["weighting_effects"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_separate_endpoints_are_the_fits_of_each_alone():
    options = {"features": ["dose", "logp"], "standardize": False, "sampler": SAMPLER}
    together = api.fit(FRAME, ENDPOINTS, model=api.Separate(), **options)
    alone = api.fit(FRAME, "c", missing="drop", **options)
    assert together.endpoints == tuple(ENDPOINTS)
    ours, right = together.summary().loc["beta[logp,c]"], alone.summary().loc["beta[logp]"]
    assert abs(ours["mean"] - right["mean"]) < 4 * np.hypot(ours.mcse_mean, right.mcse_mean)
    first, second = (each.predict(FRAME, calibration="corrected") for each in (together, alone))
    assert first["c/p[1]"].tolist() == pytest.approx(second["p[1]"].tolist(), abs=0.02)


@pytest.mark.figures
def test_a_wrong_prior_is_drawn_and_warned_of_and_a0_can_be_swept(wlbench):
    assay_frame(100, 5).to_csv("old.csv", index=False)
    done = wlbench.run(
        *QUICK,
        *("dataset.target=a", "dataset.features=[dose,logp,site]", "validation=loo"),
        *("dataset.historical=old.csv", "dataset.a0=0,1"),
        r"model.priors={logp:{mean:-1.5,sd:0.3},site\=B:{mean:0,sd:1}}",
    )
    without, full = done.results["cells"]
    assert full["parameters"]["beta[dose]"]["sd"] < 0.95 * without["parameters"]["beta[dose]"]["sd"]
    assert len(pd.read_csv("résultats/predictions.csv")) == 2 * 200
    assert "prior and data conflict over beta[logp]." in " ".join(done.out.split())
    curve = full["priors"]["beta[logp]"]
    centre = np.average(curve["value"], weights=curve["density"])
    assert (curve["mean"], curve["sd"]) == pytest.approx((-1.5, 0.3))
    assert centre * FRAME.logp.std() == pytest.approx(
        full["parameters"]["beta[logp]"]["mean"], abs=0.01
    )
    assert 'alt="Named priors' in (wlbench.folder / "résultats" / "report.html").read_text()


def test_from_python_a_prior_and_historical_rows():
    options = {"features": ["dose", "logp"], "sampler": SAMPLER}
    with pytest.warns(UserWarning, match="conflict over beta.logp."):
        found = api.fit(FRAME, "a", model=api.Model(priors=WRONG), **options)
    assert found.prior_sensitivity().finding["beta[logp]"] == "conflict"
    with pytest.warns(UserWarning, match="decides beta.logp.. Sweep its sd in model.priors"):
        api.fit(FRAME, "a", model=api.Model(priors={"logp": {"mean": 1.2, "sd": 0.02}}), **options)
    with warnings.catch_warnings(action="error"):
        plain = api.fit(FRAME, "a", **options)
        api.assert_agree(
            plain, api.fit("t.csv", "a", historical=assay_frame(50, 5), a0=0, **options)
        )
    with pytest.raises(api.InputError, match=r"needs dataset\.a0"):
        api.fit(FRAME, "a", historical=FRAME, **options)


def test_on_wide_data_the_warnings_point_to_the_horseshoe_which_finds_the_slope(wlbench):
    data = (
        "dataset.rows=50",
        "dataset.features=40",
        "dataset.slopes=[3]",
        "dataset.prevalence=0.3",
    )
    quick = ("backend=stanli", "sampler.chains=2", "sampler.warmup=300", "validation=fresh")
    done = wlbench.run(*data, *quick, "sampler.draws=100", "model=normal,horseshoe")
    normal, horseshoe = done.results["cells"]
    said = [text.split()[0] for text in normal["warnings"] if "model=horseshoe" in text]
    assert said == ["Perfect", "unreliable", "prior"]
    assert not any("model=horseshoe" in text for text in horseshoe["warnings"])
    slopes = [horseshoe["parameters"][f"beta[x{at}]"]["median"] for at in range(1, 41)]
    assert slopes[0] > 1.5 and np.abs(slopes[1:]).max() < 0.7
    assert horseshoe["metrics"]["log_loss"] < 0.8 * normal["metrics"]["log_loss"]


def test_a_right_prior_is_seldom_called_a_conflict_and_a_wrong_one_is():
    with Runner(StanliBackend(), is_brief=True) as runner:
        right, wrong = (
            prior_warnings.rates(runner, prior_warnings.CASES[name], InverseFrequency(), 8)
            for name in ("Right prior, sd 0.3, 13 in 100", "Wrong sign, sd 0.3, 13 in 100")
        )
    assert right["conflict"] <= 1 / 8 and wrong["conflict"] >= 6 / 8


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([SEVERAL, "intervals=sandwich"], "what several endpoints share"),
        ([SEVERAL, "validation=loo"], "Use validation=kfold"),
        ([SEVERAL, "model=horseshoe"], "one endpoint at a time"),
        ([SEVERAL, "model.beta_sd=1"], "would have no effect"),
        (["dataset.target=a", "dataset.features=[dose]", "model=pooled"], "is for several"),
        (["dataset.target=a", "dataset.features=[dose]", "dataset.a0=1"], "which is not set"),
    ],
)
def test_what_does_not_carry_over_is_refused_with_the_reason(wlbench, overrides, message):
    done = wlbench.run(*QUICK, *overrides)
    assert done.status == 2 and message in done.err
