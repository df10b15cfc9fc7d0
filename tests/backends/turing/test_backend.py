"""On real Julia: what the shared conformance suite does not cover."""

import os
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from shutil import copytree

import numpy as np
import pytest

from backends.turing import TuringBackend
from harness.analysis.agreement import DENSITY_LIMIT
from harness.core.environment import bundled
from harness.core.errors import BackendError
from harness.core.sampler import Sampler
from harness.execution.runner import Runner
from tests.support import need, small_problem

pytestmark = pytest.mark.xdist_group("turing")

SHORT = Sampler(chains=3, warmup=200, draws=50)
MODELS = [(classes, prior) for classes in (2, 3) for prior in ("normal", "shrinkage")]


class Inspected(TuringBackend):
    """Lets a test look inside the worker."""

    def start(self, cores):
        self._trace = Path(os.environ["TMPDIR"], "compiled.jl")
        os.environ["PYTHON_JULIACALL_TRACE_COMPILE"] = str(self._trace)
        super().start(cores)

    def compiled(self):
        return self._trace.read_text().splitlines()

    def evaluate(self, code):
        return str(self._session.apply(self._session.main.seval, code))

    def time_gradients(self, problem, n):
        return self.gradient_function(problem)(n)


def ask(runner, method, *arguments):
    return runner.worker.call(method, *arguments, limit=None)[0]


@pytest.fixture(scope="module")
def runner():
    with Runner(need(Inspected()), cores=2) as runner:
        runner.fit(small_problem(), SHORT)
        yield runner


@pytest.mark.parametrize(("classes", "prior"), MODELS)
def test_sampling_compiles_nothing_even_for_a_new_shape(runner, classes, prior):
    ask(runner, "prepare", small_problem(classes, prior))
    before = ask(runner, "compiled")
    assert before
    for rows, features in ((60, 2), (1500, 1), (30, 40)):
        problem = small_problem(classes, prior, rows, features)
        for metric in ("dense", "diagonal"):
            ask(runner, "sample", problem, replace(SHORT, max_treedepth=3, metric=metric))
    assert ask(runner, "compiled")[len(before) :] == []


def test_one_seed_gives_the_same_draws_on_any_number_of_threads(runner):
    problem = small_problem(3, "shrinkage", rows=1500, features=14)
    with Runner(Inspected(), cores=1) as serial:
        draws = serial.fit(problem, SHORT).posterior.draws
        assert [ask(each, "evaluate", "Threads.nthreads()") for each in (serial, runner)] == [
            "1",
            "2",
        ]
    assert draws.equals(runner.fit(problem, SHORT).posterior.draws)


def test_the_settings_reach_the_sampler(runner):
    def stats(**settings):
        return runner.fit(small_problem(), replace(SHORT, **settings)).posterior.stats

    bold, careful = stats(target_accept=0.6), stats(target_accept=0.99)
    assert careful["step_size"].max() < bold["step_size"].min()
    assert stats(max_treedepth=1)["n_steps"].max() == 1 < careful["n_steps"].max()
    # No kept draw is still adapting.
    assert (bold["step_size"] == bold["step_size"][:, 0]).all()


@pytest.mark.parametrize("prior", ["normal", "shrinkage"])
def test_many_classes_some_empty_and_some_weightless(runner, prior):
    problem = small_problem(20, prior, rows=200)
    y = np.where(problem.y == 5, 6, np.minimum(problem.y, 18))
    weights = np.linspace(0, 2, 200) * (y != 9)
    fit = runner.fit(replace(problem, y=y, weights=weights), replace(SHORT, max_treedepth=4))
    assert fit.density_residual < DENSITY_LIMIT


@pytest.mark.parametrize(("classes", "prior"), MODELS)
def test_huge_predictors_start(runner, classes, prior):
    problem = small_problem(classes, prior)
    fit = runner.fit(replace(problem, x=problem.x * 1e4), replace(SHORT, max_treedepth=4))
    assert fit.density_residual < DENSITY_LIMIT


def test_the_density_outside_the_support_is_minus_infinity(runner):
    points = {
        "beta": np.zeros((3, 2)),
        "cutpoint": np.array([[0.0, 1], [1, 0], [0, 1]]),
        "mu": np.zeros(3),
        "sigma": np.array([1.0, 1, -1]),
    }
    inside, *outside = runner.log_density(small_problem(3, "shrinkage"), points)
    assert np.isfinite(inside)
    assert outside == [-np.inf, -np.inf]


def test_gradients_can_be_timed(runner):
    assert ask(runner, "time_gradients", small_problem(), 10) > 0


def test_the_gradient_equals_plain_forwarddiff(runner):
    # A failure in any set raises.
    sets = f'include(raw"{bundled("julia")}/test/runtests.jl").results'
    assert int(ask(runner, "evaluate", f"minimum(set.n_passed for set in {sets})")) > 0


@contextmanager
def edited(folder, *edits):
    """A runner on an edited copy. With no workload, it compiles only the models that it uses."""
    source = copytree(bundled("julia"), folder / "my cöpy") / "src"
    (source / "workload.jl").write_text("")
    for name, old, new in edits:
        text = (source / name).read_text(encoding="utf-8")
        assert old in text
        (source / name).write_text(text.replace(old, new, 1), encoding="utf-8")
    with Runner(need(TuringBackend(programs=str(source.parent)))) as runner:
        yield runner


@pytest.mark.slow
def test_an_edit_is_sampled_and_an_error_costs_one_fit(tmp_path):
    ignore_weights = ("models.jl", "= w * log_sigmoid", "= log_sigmoid")
    misspell = ("models.jl", "data.cutpoint_sd", "cutpoint_sd")
    with edited(tmp_path, ignore_weights, misspell) as runner:
        with pytest.raises(BackendError) as raised:
            runner.fit(small_problem(3), SHORT)
        assert raised.match(r"^Julia: models\.jl:\d+: UndefVarError: `cutpoint_sd` not defined")
        assert len(str(raised.value)) < 300

        worker, problem = runner.worker, small_problem()
        assert runner.fit(problem, SHORT).density_residual > 1e-3
        unweighted = replace(problem, weights=np.ones(len(problem.y)))
        assert runner.fit(unweighted, SHORT).density_residual < DENSITY_LIMIT
        assert runner.worker is worker


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("rows.jl", "return sum(f.(", "return 1.01 * sum(f.("), "disagrees with plain"),
        (("rows.jl", "d_intercept += ", "d_intercept -= "), "disagrees with plain"),
        (("models.jl", "data.beta_sd)", "data.beta_sd))"), r"models\.jl:7:\d+: syntax error"),
    ],
)
def test_a_broken_copy_is_refused(tmp_path, edit, message):
    with edited(tmp_path, edit) as runner, pytest.raises(BackendError, match=message):
        runner.fit(small_problem(), SHORT)
