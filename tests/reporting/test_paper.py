import csv
import json
import re
from pathlib import Path

import pytest

from backends.stan import StanliBackend
from harness.cli.main import main
from harness.cli.reproduce import DEFAULT_BACKEND, read_request
from harness.cli.sweeping import Finished
from harness.core.errors import InputError
from harness.reporting.paper.values import WEIGHTINGS, Pair, compare
from harness.tracking.connection import Store
from tests.reporting.made_up import Page, cell, sweep
from tests.support import need

FAKE = ["--config-dir", str(Path(__file__).parents[1] / "fake")]
SIMULATED = {"dataset": "paper_simulated", "rows": 100}
DILI = {"dataset": "dili", "classes": "123", "threshold": "cutpoint"}


@pytest.fixture
def reproduce(tmp_path, monkeypatch, shared):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WLBENCH_DATA", str(shared / "data"))
    monkeypatch.setenv("FAKE_DIARY", str(tmp_path / "diary"))
    return lambda *arguments: main(["reproduce", *arguments])


@pytest.fixture
def sweeps(monkeypatch):
    """Made-up sweeps stand in for real ones. Holds the overrides that each was asked for."""
    asked = []

    def run_sweep(arguments, console, mlflow, **options):
        asked.append(arguments)
        given = DILI if "dataset=dili" in arguments else SIMULATED
        if "backend=broken" in arguments:
            given = given | {"status": "failed", "reason": "it crashed"}
        return Finished(sweep(*made_up_pair(given)), Path(), run_id=None, exit_status=0)

    monkeypatch.setattr("harness.cli.reproduce.run_sweep", run_sweep)
    monkeypatch.setattr("harness.cli.reproduce._log", lambda *_: None)
    return asked


def made_up_pair(given):
    return Pair(*(cell("a", weighting, **given) for weighting in WEIGHTINGS))


def made_up_values():
    return compare(made_up_pair(SIMULATED), made_up_pair(DILI))


def reference(shared):
    names = {"paper_simulated": "simulated.json", "dili": "dili.json"}
    return {k: json.loads((shared / "reference" / name).read_bytes()) for k, name in names.items()}


def read_values(folder):
    return list(csv.DictReader(Path(folder, "paper.csv").read_text("utf-8").splitlines()))


def test_the_request_has_defaults_and_takes_its_keys():
    request = read_request([])
    assert (request.output, request.validation) == (Path("wlbench-paper"), "loo")
    assert request.shared == [f"backend={DEFAULT_BACKEND}"]
    shared = ["backend=pymc", "seed=3", "sampler.draws=500"]
    request = read_request([*shared, "validation=loo_exact", "output=été 1"])
    assert (request.output, request.validation) == (Path("été 1"), "loo_exact")
    assert request.shared == shared


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("dataset=fish", "but not dataset"),
        ("threshold=0.3", "but not threshold"),
        ("hydra/launcher=joblib", "but not hydra/launcher"),
        ("~backend", "but not ~backend"),
        ("backend=stan,pymc", "takes one backend"),
        ("backend=[stan,pymc]", "takes one backend"),
        ("backend=glob(*)", "takes one backend"),
        ("seed=range(3)", "takes one seed"),
        ("validation=kfold", "loo or loo_exact"),
        ("output=", "output needs a value"),
    ],
)
def test_anything_else_is_refused_by_name(argument, message):
    with pytest.raises(InputError, match=message):
        read_request([argument])


def test_the_published_values_are_the_papers(shared):
    found = {(v.cell.dataset, v.cell.weighting, v.metric): v.published for v in made_up_values()}
    assert found == {
        (dataset, weighting, metric): value
        for dataset, fits in reference(shared).items()
        for weighting, fit in fits.items()
        for metric, value in fit["published"].items()
    }


def test_three_weighted_dili_values_are_slips_and_the_others_are_judged_at_two_decimals():
    values = made_up_values()
    slips = [(v.cell.dataset, v.cell.weighting, v.metric) for v in values if v.status == "slip"]
    metrics = ("above_2/accuracy", "above_2/balanced_accuracy", "accuracy")
    assert slips == [("dili", "inverse_frequency", metric) for metric in metrics]
    auc = values[0]
    for ours, status in ((0.834, "same"), (0.836, "differs"), (None, "differs")):
        auc.cell.metrics["auc"] = ours
        assert auc.status == status


def test_missing_data_is_said_before_anything_is_fitted(reproduce, shared, monkeypatch, capsys):
    Path("simulated_data.csv").write_bytes((shared / "data" / "simulated_data.csv").read_bytes())
    monkeypatch.setenv("WLBENCH_DATA", ".")
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").resolve()))
    assert reproduce() == 2
    assert "DILI_raw_data.txt" in capsys.readouterr().err
    assert not Path("wlbench-runs").exists()


def test_the_tables_are_shown_and_written_with_twelve_panels(reproduce, sweeps, capsys):
    assert reproduce("validation=loo_exact", "seed=4") == 0
    assert {"dataset=paper_simulated", "validation=in_sample", "seed=4"} <= set(sweeps[0])
    assert {"dataset=dili", "validation=loo_exact", "threshold=cutpoint"} <= set(sweeps[1])
    folder = Path("wlbench-paper")
    values = read_values(folder)
    page = Page((folder / "paper.html").read_text("utf-8"))
    for text in (page.text, " ".join(capsys.readouterr().out.split())):
        assert f"AUC {float(values[0]['ours']):.3f}" in text
        assert re.findall(r"slip (0\.\d\d)", text) == ["0.76", "0.56", "0.70"]
        assert "unweighted cutpoint" in text and "accuracy twice" in text
    for name in ("figure-1.svg", "figure-2.svg"):
        assert re.findall(r">([A-Z])\. ", (folder / name).read_text("utf-8")) == list("ABCDEF")


def test_a_failed_fit_ends_it_with_the_reason_and_no_page(reproduce, sweeps, capsys):
    assert reproduce("backend=broken") == 1
    assert "it crashed" in capsys.readouterr().err
    assert len(sweeps) == 1 and not Path("wlbench-paper").exists()


@pytest.mark.slow
def test_stanli_reproduces_the_paper_and_its_slips(reproduce, shared):
    need(StanliBackend())
    assert reproduce("backend=stanli") == 0
    right = reference(shared)
    for row in read_values("wlbench-paper"):
        expected = right[row["dataset"]][row["weighting"]]["metrics"][row["metric"]]
        assert ("pooled" in row["our_metric"]) == row["metric"].endswith("/auc")
        # Two of the 23 compounds in class 3 may change side. An AUC has no threshold to cross.
        allowed = 2 / 23 + 1e-3 if row["dataset"] == "dili" else 0.03
        allowed = 0.01 if row["metric"].endswith("auc") else allowed
        assert float(row["ours"]) == pytest.approx(expected, abs=allowed), row
        if row["status"] == "slip":
            assert float(row["with_slip"]) == pytest.approx(float(row["published"]), abs=0.05), row


@pytest.mark.slow
def test_the_values_are_those_of_two_sweeps_and_are_logged_with_them(reproduce):
    assert reproduce(*FAKE, "backend=fake", "sampler.draws=500", "output='été, 1'") == 0
    folder = Path("été, 1")
    values = read_values(folder)
    assert len(values) == 70
    for name, dataset in (("simulated", "paper_simulated"), ("dili", "dili")):
        cells = json.loads((folder / name / "results.json").read_bytes())["cells"]
        metrics = {found["weighting"]: found["metrics"] for found in cells}
        for row in (row for row in values if row["dataset"] == dataset):
            assert float(row["ours"]) == pytest.approx(metrics[row["weighting"]][row["our_metric"]])
            assert row["validation"] == ("loo" if name == "dili" else "in_sample")
    store = Store()
    runs = store.client.search_runs([store.experiment_id], "tags.kind = 'sweep'")
    assert [len(store.client.list_artifacts(run.info.run_id, "paper")) for run in runs] == [4, 4]
