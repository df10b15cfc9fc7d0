"""What users wrote against 0.1.0 still works. Never edit the copies in `0.1.0/`."""

import runpy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import wlbench
from harness.cli.backends import chosen_backends
from harness.execution.runner import Runner
from harness.models.logit_likelihood import LogitLikelihood
from tests.support import need, small_problem

OLD = Path(__file__).with_name("0.1.0")
FOLDERS = {"stanli": "stan", "stan": "stan", "pymc": "pymc", "turing": "julia"}
SHORT = wlbench.Sampler(chains=2, warmup=100, draws=20)


@dataclass(frozen=True, kw_only=True)
class Newer(LogitLikelihood):
    """It has the parameters that 0.1.0 knew, under another prior."""

    name: str = "newer"

    def program(self, n_classes):
        return self.name

    def log_prior(self, points):
        return -np.abs(points["beta"]).sum(axis=1)


def old_programs(name):
    return wlbench.get_backend(name, programs=OLD / FOLDERS[name])


def outside(name, folder):
    return chosen_backends([f"backend={name}"], OLD / folder)[name]


def test_a_problem_has_the_attributes_and_the_fingerprint_that_it_had():
    model = wlbench.Model(prior="shrinkage", mu_sd=3)
    x = np.arange(6.0).reshape(3, 2)
    problem = wlbench.Problem(
        x=x, y=[0, 1, 2], weights=[1, 0.5, 2], n_classes=3, features=("a", "b"), model=model
    )
    assert problem.fingerprint == "b1193882e58a51ef114256adf8c9030b0a92776f2a605d91f504035cd34b8b04"
    assert problem.likelihood == "ordinal"
    assert list(problem.shapes.items()) == [
        ("beta", (2,)),
        ("cutpoint", (2,)),
        ("mu", ()),
        ("sigma", ()),
    ]
    assert wlbench.Sampler().acceptance(problem.model) == 0.95


def test_the_released_programs_get_the_data_that_they_did():
    """A program of 0.1.0 would ignore any more. A model that needs more takes a new name."""
    scales = {"intercept_sd", "cutpoint_sd", "beta_sd", "mu_sd", "sigma_sd"}
    for classes in (2, 3):
        assert (
            set(small_problem(classes).data) == {"N", "D", "K", "x", "y", "w", "shrinkage"} | scales
        )


def test_the_script_in_its_manual_runs(capsys):
    need(wlbench.get_backend("pymc"))
    runpy.run_path(str(OLD / "script.py"))
    assert "beta[logp]" in capsys.readouterr().out


def test_an_outside_backend_fits():
    with Runner(outside("outside", "outside")) as runner:
        assert runner.fit(small_problem(3, "shrinkage"), SHORT).density_residual < 1e-9


@pytest.mark.parametrize("name", ["stanli", "stan", pytest.param("pymc", marks=pytest.mark.slow)])
def test_a_copy_of_its_programs_fits(name):
    with Runner(need(old_programs(name))) as runner:
        assert runner.fit(small_problem(3, "shrinkage"), SHORT).density_residual < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_copy_of_its_programs_conforms(name):
    assert len(wlbench.check_backend(need(old_programs(name)))) == 50


@pytest.mark.slow
def test_its_numpyro_backend_conforms():
    assert len(wlbench.check_backend(need(outside("numpyro", "numpyro_backend")))) == 50


@pytest.mark.parametrize("name", FOLDERS)
def test_a_copy_of_its_programs_is_unavailable_for_a_newer_model(name):
    backend, problem = old_programs(name), small_problem()
    assert backend.why_unsupported(problem) is None
    assert "newer" in backend.why_unsupported(replace(problem, model=Newer()))


@pytest.mark.parametrize("program", ["newer", "binary"])
def test_code_that_reads_a_problem_itself_is_never_handed_a_newer_model(program):
    problem = replace(small_problem(), model=Newer(name=program))
    for backend in (outside("outside", "outside"), old_programs("pymc"), old_programs("turing")):
        with Runner(backend) as runner:
            with pytest.raises(wlbench.BackendError, match=r"unavailable: .* of wlbench 0\.1\.0"):
                runner.fit(problem, SHORT)
            assert runner.worker is None
