"""Baselines, on real runs.

To renew the baseline that is kept here, after a change that is meant:

    wlbench run -m dataset.classes=2,3 weighting=none,inverse_frequency
    wlbench baseline save tests/checks/baseline.json
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from backends.stan import StanliBackend
from harness.checks import baseline
from harness.checks.drift import compare
from harness.cli.main import main
from harness.core.errors import InputError
from harness.datasets.simulated import Simulated
from tests.support import need

KEPT = Path(__file__).with_name("baseline.json")
pytestmark = pytest.mark.xdist_group("baseline")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    need(StanliBackend())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WLBENCH_HOME", str(tmp_path_factory.mktemp("store")))
        yield


def run(output, *overrides):
    """The run ids of a sweep's cells."""
    assert main(["run", "-m", *overrides, f"output={output}"]) == 0
    return [cell["run_id"] for cell in json.loads((output / "results.json").read_bytes())["cells"]]


@pytest.fixture(scope="module")
def sweep(store, tmp_path_factory):
    """The kept baseline's sweep, with other draws."""
    settings = ("dataset.classes=2,3", "weighting=none,inverse_frequency", "seed=2")
    return run(tmp_path_factory.mktemp("out"), *settings)


@pytest.fixture
def saved(sweep, tmp_path):
    path = tmp_path / "ma référence.json"
    assert main(["baseline", "save", str(path), sweep[1]]) == 0
    return path


def edit(path, change):
    content = json.loads(path.read_bytes())
    change(content["fits"][0])
    path.write_text(json.dumps(content))


def check(capsys, *arguments):
    capsys.readouterr()
    status = main(["baseline", "check", *map(str, arguments)])
    return status, " ".join("".join(capsys.readouterr()).split())


def test_our_own_baseline_holds(sweep, capsys):
    status, out = check(capsys, KEPT, *sweep)
    assert status == 0, out
    assert "Against the baseline: 4 agree" in out


def test_a_baseline_is_small_and_has_a_line_for_each_parameter(saved, sweep):
    text = saved.read_text(encoding="utf-8")
    assert json.loads(text)["format"] == 1
    assert len(text) < 2500
    assert re.search(r'^ +"beta\[x1\]": \[[-\d., ]+\],$', text, re.MULTILINE)
    assert main(["baseline", "save", str(saved), sweep[1]]) == 0
    assert saved.read_text(encoding="utf-8") == text


def test_a_changed_prior_names_the_parameter_the_size_and_the_versions(saved, tmp_path, capsys):
    edit(saved, lambda fit: fit["versions"].update(stanli="0.1"))
    status, out = check(capsys, saved, *run(tmp_path, "model.beta_sd=0.3"))
    assert status == 1
    assert "the prior changed" in out
    assert re.search(r"of beta\[x1\] is [\d.]+ against [\d.]+: a change of -0\.\d+, or \d+", out)
    assert "model.beta_sd 10.0 -> 0.3" in out
    assert f"versions that differ: stanli 0.1 -> {StanliBackend().versions()['stanli']}" in out


def test_a_missing_fit_fails_and_an_extra_one_is_named(saved, sweep, capsys):
    status, out = check(capsys, saved, sweep[0])
    assert status == 1
    assert "1 missing" in out
    assert "Not in the baseline, so not checked: simulated · none · stanli" in out


def test_timing_fails_only_on_request(saved, sweep, capsys):
    edit(saved, lambda fit: fit.update(seconds=1e-5))
    assert check(capsys, saved, sweep[1])[0] == 0
    status, out = check(capsys, saved, sweep[1], "--max-slowdown", 2)
    assert (status, "too slow" in out, "1 agree" in out) == (1, True, True)
    edit(saved, lambda fit: fit.update(seconds=1e5))
    assert check(capsys, saved, sweep[1], "--max-slowdown", 2)[0] == 0
    assert check(capsys, saved, sweep[1], "--max-slowdown", "nan")[0] == 2


def test_a_cached_fit_cannot_meet_a_time_limit(saved, tmp_path, capsys):
    edit(saved, lambda fit: fit.update(seconds=1e5))
    status, out = check(capsys, saved, *run(tmp_path, "seed=2"), "--max-slowdown", 2)
    assert (status, "cache=false" in out) == (1, True)


def test_short_chains_neither_pass_nor_are_saved(saved, tmp_path, capsys):
    [short], before = run(tmp_path, "sampler.draws=30"), saved.read_bytes()
    status, out = check(capsys, saved, short)
    assert (status, "1 inconclusive" in out) == (1, True)
    assert main(["baseline", "save", str(saved), short]) == 2
    assert saved.read_bytes() == before


def test_another_machines_last_bits_do_not_matter(saved, sweep, capsys):
    def round_otherwise(fit):
        data = fit["data"]
        data["hash"], data["checksum"] = "0" * 16, data["checksum"] + 1e-13
        data["class_weights"] = np.nextafter(data["class_weights"], 0).tolist()

    edit(saved, round_otherwise)
    assert check(capsys, saved, sweep[1])[0] == 0


def test_saving_never_overwrites_another_kind_of_file(sweep, tmp_path):
    path = tmp_path / "results.json"
    for text in ("x,y\n1,2\n", '{"format": 1, "cells": []}'):
        path.write_text(text)
        assert main(["baseline", "save", str(path), sweep[0]]) == 2
        assert path.read_text() == text


def test_the_checksum_sees_one_edited_cell_but_not_rounding():
    data = Simulated().load()
    edited = data.predictors.copy()
    edited.iloc[17, 1] += 1e-6

    def moved(**changes):
        return abs(replace(data, **changes).checksum - data.checksum)

    assert moved(predictors=np.nextafter(data.predictors, 0)) < 1e-12
    assert moved(predictors=edited) > 1e-7
    assert moved(predictors=data.predictors * 1000) > 1e-7
    assert moved(y=np.roll(data.y, 1)) > 1e-7


def test_changes_that_leave_the_posterior_alone_still_fail():
    fit = baseline.load(KEPT)[0]

    def reason(**changes):
        [drift] = compare([fit], [replace(fit, **changes)])
        return f"{drift.status}: {'; '.join(drift.reasons)}"

    assert reason() == "agree: "
    assert reason(settings=fit.settings | {"model.beta_sd": 10.1}) == "changed: the prior changed"
    assert "data changed" in reason(data=replace(fit.data, checksum=fit.data.checksum + 1e-6))
    assert "data changed" in reason(data=replace(fit.data, checksum=None, hash="0"))
    assert "data changed" in reason(data=replace(fit.data, counts=[1, 2]))
    assert "weights changed" in reason(data=replace(fit.data, class_weights=[1, 1]))
    assert "only one of the fits has" in reason(parameters={"mu": fit.parameters["intercept"]})
    assert reason(failure="unavailable: no compiler") == "failed: unavailable: no compiler"


def test_a_moved_posterior_of_the_same_problem_disagrees():
    fit = baseline.load(KEPT)[0]
    row = fit.parameters["intercept"]
    moved = fit.parameters | {"intercept": row | {"mean": row["mean"] + 10 * row["mcse_mean"]}}
    [drift] = compare([fit], [replace(fit, parameters=moved)])
    assert drift.status == "disagree"
    assert "the mean of intercept" in drift.reasons[0]


def test_one_fit_does_not_stand_in_for_its_namesake():
    fits = baseline.load(KEPT)
    statuses = [drift.status for drift in compare(fits, fits[:2])]
    assert statuses == ["agree", "agree", "missing", "missing"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 3', "Upgrade wlbench"),
        ('"fits": [', '"fits": [], "old": [', "lacks its fits"),
        ('"intercept": [', '"intercept": [0, ', "damaged"),
        ('"seconds": ', '"seconds": null, "was": ', "damaged"),
        ('"max_r_hat"', '"r_hat"', "damaged"),
        (' "fits"', '<<<<<<< HEAD\n "fits"', "not a baseline"),
    ],
)
def test_a_damaged_baseline_is_refused(tmp_path, old, new, words):
    path = tmp_path / "baseline.json"
    path.write_text(KEPT.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        baseline.load(path)
