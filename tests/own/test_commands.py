"""`model=own` from the command line, and from Python."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import wlbench as api
from harness.execution.own_runner import OwnRunner
from harness.models.own import Own
from tests.own.planted import EXAMPLES, constrained, edit, edited
from tests.support import need

OWN = ("model=own", "model.path=mine")


def only_stan(example):
    folder = edited(Path("mine"), example)
    for name in ("model.py", "model.jl"):
        (folder / name).unlink()
    return folder


def test_one_program_fails_the_check_and_says_why(wlbench):
    only_stan("probit")
    done = wlbench("check", *OWN, "--junit", "check.xml")
    assert done.status == 1
    assert "model.py runs: the folder has none" in done.out
    assert "Not proved: model.stan has nothing to be compared with" in done.out
    counts = ElementTree.parse("check.xml").getroot().attrib
    assert (counts["tests"], counts["failures"], counts["skipped"]) == ("5", "1", "2")
    with pytest.raises(AssertionError, match="nothing to be compared with"):
        api.check_programs("mine", np.sin(np.arange(20.0))[:, None], np.arange(20) % 2)


@pytest.mark.slow
def test_one_program_is_sampled_cached_stored_and_not_proved(wlbench):
    only_stan("batches")
    command = ("run", "-m", *OWN, "backend=stanli,pymc", "skip_unavailable=true", "output=out")
    done = wlbench(*command, "sampler.target_accept=0.99")
    assert done.status == 0, done.out + done.err
    assert "Not proved: only model.stan ran" in done.out
    stan, pymc = wlbench.results("out")["cells"]
    assert (pymc["status"], pymc["reason"]) == ("unavailable", "the folder has no model.py")
    assert list(stan["parameters"])[:4] == ["mu", "tau", "sigma", "z[1]"]
    assert wlbench("baseline", "save", "base.json").status == 0
    edit(Path("mine"), "model.stan", "normal(0, 5)", "normal(0, 0.5)")
    wlbench(*command, "sampler.target_accept=0.99")
    assert not wlbench.results("out")["cells"][0]["cached"]
    done = wlbench("baseline", "check", "base.json")
    assert (done.status, "the posteriors differ" in done.out) == (1, True), done.out


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("validation=kfold", "takes no validation"),
        ("weighting=power", "would have no effect"),
        ("model.data=other.json", "there is no file other.json"),
        ("model.path=nowhere", "is not a folder"),
    ],
)
def test_settings_that_cannot_apply_are_refused(wlbench, override, message):
    only_stan("batches")
    done = wlbench("check", *OWN, override)
    assert (done.status, message in done.err) == (2, True), done.err


def test_a_number_that_cannot_move_is_left_out_of_the_summary(tmp_path):
    task = Own(path=str(constrained(tmp_path))).task(None)
    with OwnRunner(api.get_backend("stanli").for_own_programs()) as runner:
        fit = runner.fit(task, api.Sampler(chains=2, warmup=100, draws=100))
    assert "R[1,2]" in fit.parameters and "R[1,1]" not in fit.parameters
    assert np.isfinite(fit.diagnostics["max_r_hat"])
    assert fit.parameters["rows_of[2,1]"]["mean"] == pytest.approx(4, abs=0.5)


def test_data_are_read_as_cmdstan_reads_them(tmp_path):
    folder = edited(tmp_path, "probit")
    (folder / "data.json").write_text('\ufeff{"n": 2, "a": [[1], [2]], "b": [1, 2.5, "-Inf"]}')
    data = Own(path=str(folder)).task(None).data
    assert (data["n"], data["a"].dtype, data["a"].shape) == (2, np.int64, (2, 1))
    assert data["b"].tolist() == [1, 2.5, -np.inf]
    for text, message in (('{"a": [[1], [2, 3]]}', "a must be"), ('{\n"a": }', r"data\.json:2")):
        (folder / "data.json").write_text(text)
        with pytest.raises(api.InputError, match=message):
            Own(path=str(folder)).task(None)


@pytest.mark.slow
def test_two_programs_pass_from_python_and_from_the_command_line(wlbench):
    need(api.get_backend("pymc"))
    verdict = api.check_programs(EXAMPLES / "batches", backends=["stanli", "pymc"])[-1]
    assert verdict.message == "one model: model.stan, model.py"
    edited(Path("mine"), "probit")
    assert wlbench("check", *OWN, "backend=stan,pymc", "weighting=none").status == 0


@pytest.mark.slow
def test_a_sweep_gives_verdicts_on_density_and_posterior(wlbench):
    need(api.get_backend("pymc"))
    edited(Path("mine"), "batches")
    command = ("run", "-m", *OWN, "backend=stanli,pymc", "output=out")
    done = wlbench(*command)
    [pair] = wlbench.results("out")["agreement"]
    assert (pair["verdict"], pair["densities"]) == ("agree", "same"), done.out
    assert "Yes: model.py and model.stan are one model" in wlbench("compare", "latest").out
    edit(Path("mine"), "model.stan", "normal(0, 5)", "normal(0, 5.001)")
    done = wlbench(*command)
    results = wlbench.results("out")
    assert [cell["cached"] for cell in results["cells"]] == [False, True]
    [pair] = results["agreement"]
    assert (done.status, pair["verdict"], pair["level"]) == (1, "disagree", "density")
    assert "depends on mu" in pair["reason"]
