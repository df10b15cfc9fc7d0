import subprocess
import sys
from pathlib import Path

import pytest

from harness.cli.backends import chosen_backends
from harness.cli.parser import build_parser
from harness.core.posterior import Posterior
from harness.tracking.connection import Store
from tests.session import FAKE

BOTH = "weighting=none,inverse_frequency"


@pytest.mark.figures
def test_a_sweep_fits_once_for_all_thresholds_and_logs_everything(wlbench):
    done = wlbench.run("backend=fake,other", BOTH, "threshold=0.3,0.5")
    cells, agreement = done.results["cells"], done.results["agreement"]
    assert (done.status, done.results["format"], len(cells)) == (0, 1, 8)
    assert len(wlbench.notes("fit")) == sum(not cell["cached"] for cell in cells) == 4
    assert [(a["weighting"], a["backends"], a["verdict"]) for a in agreement] == [
        ("none", ["fake", "other"], "agree"),
        ("inverse_frequency", ["fake", "other"], "agree"),
    ]
    assert cells[0]["metrics"]["sensitivity"] > cells[1]["metrics"]["sensitivity"]
    assert set(cells[0]["timings"]) == {
        "startup",
        "compile",
        "sample",
        "total",
        "cpu",
        "first_answer",
    }
    assert len(done.results["weighting_effects"]) == 4
    assert "in-sample, so optimistic" in done.out and "Agreement: 2 agree" in done.out
    assert max(map(len, done.out.splitlines())) <= 80 and " \n" not in done.out

    (parent,) = wlbench.runs("tags.kind = 'sweep'")
    assert (parent.info.status, parent.data.tags["verdict"]) == ("FINISHED", "agree")
    client = Store().client
    logged = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert logged >= {"results.json", "report.html", "cells.csv", "predictions.csv"}
    cell = cells[-1]
    child = client.get_run(cell["run_id"])
    assert child.info.run_name == "other · inverse_frequency · simulated · threshold=0.5"
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert child.data.metrics["auc"] == cell["metrics"]["auc"]
    assert child.data.metrics["data/kish_size"] < 200
    assert child.data.metrics["posterior/beta/x1/mean"] == cell["parameters"]["beta[x1]"]["mean"]
    assert {"sampler.draws", "data.hash", "version.numpy"} <= set(child.data.params)
    draws = Posterior.load(client.download_artifacts(cell["run_id"], "model/posterior.nc"))
    assert draws.scalars()["beta[x1]"].mean() == pytest.approx(
        cell["parameters"]["beta[x1]"]["mean"]
    )

    again = wlbench.run("backend=fake,other", BOTH, "threshold=0.3,0.5")
    assert len(wlbench.notes("fit")) == 4 and "From the cache" in again.out
    assert [c["metrics"] for c in again.results["cells"]] == [c["metrics"] for c in cells]


@pytest.mark.parametrize(
    ("fault", "level", "status"), [("shift", "posterior", "ok"), ("density", "density", "failed")]
)
def test_a_disagreement_exits_1(wlbench, fault, level, status):
    done = wlbench.run(f"backend.fault=null,{fault}")
    (pair,) = done.results["agreement"]
    assert (done.status, pair["verdict"], pair["level"]) == (1, "disagree", level)
    assert done.results["cells"][1]["status"] == status


def test_an_unavailable_backend_is_a_failure_unless_skipped(wlbench):
    done = wlbench.run("backend.fault=null,absent")
    assert done.status == 1 and "Run `mend-it`" in done.out
    assert [cell["status"] for cell in done.results["cells"]] == ["ok", "unavailable"]
    assert wlbench.run("backend.fault=null,absent", "skip_unavailable=true").status == 0
    assert wlbench.run("backend.fault=absent", "skip_unavailable=true").status == 1


@pytest.mark.slow
def test_repeats_bypass_the_cache_and_report_their_spread(wlbench):
    wlbench.run()
    done = wlbench.run("repeats=3", "threshold=0.3,0.5")
    assert len(wlbench.notes("fit")) == 1 + 3
    assert "of 3 repeats" in done.out and done.results["agreement"] == []


def test_the_repairs_need_no_refit(wlbench):
    repairs = ("calibration=none,corrected", "intervals=posterior,sandwich")
    cells = wlbench.run("backend=stanli", "sampler.draws=1000", *repairs).results["cells"]
    plain, sandwich, corrected, _ = cells
    assert [cell["cached"] for cell in cells] == [False, True, True, True]
    assert corrected["metrics"]["brier"] < plain["metrics"]["brier"]
    assert sandwich["metrics"] == plain["metrics"]
    before, after = plain["parameters"]["beta[x1]"], sandwich["parameters"]["beta[x1]"]
    widening = (after["upper"] - after["lower"]) / (before["upper"] - before["lower"])
    assert widening == pytest.approx(after["sandwich_sd"] / before["sd"], rel=0.1)
    assert widening > 1.2


def test_the_fair_baseline_sets_three_arms_side_by_side(wlbench):
    done = wlbench.run("experiment=fair_baseline", "validation=kfold", "validation.folds=2")
    arms = [
        (c["weighting"], c["labels"]["calibration"], c["threshold"]) for c in done.results["cells"]
    ]
    assert arms == [
        ("none", "none", "prevalence"),
        ("inverse_frequency", "none", 0.5),
        ("inverse_frequency", "corrected", "prevalence"),
    ]
    assert len(wlbench.notes("fit")) == 2 * (1 + 2)
    assert done.out.count("Metrics:") == 1 and "out-of-sample, by kfold" in done.out


def test_cells_that_differ_in_an_option_are_named_by_it(wlbench):
    done = wlbench.run("weighting=none,power", "weighting.gamma=0.25,0.75", "dataset.classes=3")
    labels = [cell["labels"]["weighting"] for cell in done.results["cells"]]
    assert labels == ["none", "power gamma=0.25", "power gamma=0.75"]
    assert done.results["agreement"] == [] and len(done.results["weighting_effects"]) == 2


def test_a_column_of_weights_is_a_predictor_in_no_cell(wlbench):
    Path("w.csv").write_text("x,w,y\n0.1,1,0\n0.7,3,1\n0.9,1,0\n0.3,3,1\n")
    table = ("dataset=file", "dataset.path=w.csv", "dataset.target=y")
    done = wlbench.run(*table, "weighting=none,column", "weighting.column=w")
    plain, weighted = (cell["data"] for cell in done.results["cells"])
    assert plain["features"] == weighted["features"] == ["x"]
    assert (plain["class_weights"], weighted["class_weights"]) == ([1, 1], [0.5, 1.5])
    assert len(done.results["weighting_effects"]) == 1


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("sampler.drawz=5", "no key 'sampler.drawz'. Did you mean sampler.draws?"),
        ("+sampler.drawz=5", "no key 'sampler.drawz'"),
        ("+treshold=0.5", "no key 'treshold'"),
        ("weigting=none", "Did you mean weighting?"),
        ("weighting=inverse", "no weighting 'inverse'. Choose from: column, cost"),
        ("sampler.draws=300,many", "sampler.draws must be a whole number, not 'many'"),
        ("sampler.chains=0", "sampler.chains must be a whole number from 1"),
        ("sampler.chains=true", "sampler.chains cannot be true"),
        ("sampler.target_accept=1.5", "between 0 and 1"),
        ("threshold=0.5,1.5", "threshold must lie between 0 and 1"),
        ("threshold=nan", "threshold must lie between 0 and 1"),
        ("threshold=median", "'cutpoint' or 'prevalence'"),
        ("threshold=cutpoint", "three or more classes"),
        ("model.beta_sd=-1", "model.beta_sd must be positive"),
        ("model.prior=horseshoe", "'normal' or 'shrinkage'"),
        ("weighting=none,power weighting.gama=1", "no key 'weighting.gama'"),
        ("weighting=cost", "weighting.costs is needed"),
        ("weighting=cost weighting.costs=[1,2,3]", "3 costs, but the data has 2 classes"),
        ("dataset=file", "dataset.path is needed"),
        ("dataset=file dataset.path=absent.csv dataset.target=y", "absent.csv"),
        ("validation=kfold validation.folds=1", "at least 2"),
        ("validation=kfold validation.seed=-1", "validation.seed"),
        ("cores=1,2", "cores holds for a whole sweep"),
        ("output=diary/inside", "cannot write to the output folder"),
        ("backend._target_=os.getcwd", "not a subclass of Backend"),
        ("hydra/launcher=nowhere", "no hydra/launcher 'nowhere'"),
        ("pymc", "key=value"),
    ],
)
def test_bad_input_exits_2_before_any_sampling(wlbench, overrides, cause):
    done = wlbench.run(*overrides.split())
    assert done.status == 2 and cause in done.err
    assert wlbench.notes("fit") == [] and done.results is None


@pytest.mark.slow
def test_a_log_that_is_not_utf8_still_gets_the_tables(wlbench, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    process = wlbench.start()
    assert "sensitivity" in process.communicate()[0] and process.returncode == 0


def test_several_values_need_the_multirun_flag(wlbench):
    done = wlbench("run", BOTH)
    assert done.status == 2 and "Add -m" in done.err


def test_show_config_prints_what_would_run(wlbench):
    done = wlbench(
        "run", "--show-config", "dataset=file", "dataset.path=é (1).csv", "dataset.target=y"
    )
    assert done.status == 0 and "path: é (1).csv" in done.out


def test_doctor_and_setup_say_how_to_mend(wlbench):
    fake = ("--config-dir", Path(__file__).parents[1] / "fake", "backend=fake")
    for command in ("doctor", "setup"):
        assert wlbench(command, *fake).status == 0
        done = wlbench(command, *fake, "backend.fault=absent")
        assert done.status == 1 and "Run `mend-it`" in done.out


@pytest.mark.parametrize("command", ["doctor", "setup"])
def test_a_backend_that_cannot_sample_is_not_ready(wlbench, command):
    done = wlbench(command, *FAKE, "backend=fake", "backend.fault=error")
    assert done.status == 1 and "a trial fit failed" in done.out


def test_doctor_leaves_a_long_path_whole(wlbench, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    assert f"{wlbench.home}\n" in wlbench("doctor", "backend=stanli").out


def test_a_users_own_backends_count_among_all():
    assert {"fake", "stanli"} <= set(chosen_backends([], Path(__file__).parents[1] / "fake"))


def test_every_command_has_help_with_examples(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    parser, commands = build_parser()
    for name, command in {"run": parser, **commands}.items():
        text = command.format_help()
        assert f"\n  wlbench {name}" in text.partition("examples:")[2]
        assert max(map(len, text.splitlines())) <= 80


def test_help_and_version_import_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "wlbench", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("wlbench 0.")
    assert not {"numpy", "hydra", "mlflow", "rich"} & set(done.stderr.split())
