"""What is particular to PyMC. The conformance suite covers the rest."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from backends.pymc import PyMCBackend
from harness.core.errors import BackendError, InputError
from harness.core.parameters import log_jacobian
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from tests.checks.mistakes import edited_pymc
from tests.support import need, random_points, small_problem

# One process imports PyMC for all of them.
pytestmark = pytest.mark.xdist_group("pymc")
SHORT = Sampler(chains=3, warmup=100, draws=20, seed=0)


@pytest.fixture(scope="module", params=["nutpie", pytest.param("pymc", marks=pytest.mark.slow)])
def backend(request):
    backend = need(PyMCBackend(nuts=request.param))
    backend.start(1)
    return backend


@pytest.fixture
def no_compiler(monkeypatch):
    """Once the model is in the cache, a compilation fails."""
    warm = need(PyMCBackend())
    warm.start(1)
    warm.prepare(small_problem(3, "shrinkage"))

    def refuse(*_):
        raise RuntimeError("asked to compile")

    monkeypatch.setattr("backends.pymc.compile.NativeModel._graph", refuse)


def test_the_draws_do_not_depend_on_the_cores(backend):
    problem = small_problem(3, "shrinkage")
    backend.start(2)
    two = backend.sample(problem, SHORT)
    backend.start(1)
    one = backend.sample(problem, SHORT)
    assert one.draws.equals(two.draws)
    own = one.stats["log_density"].to_numpy().ravel()
    assert np.ptp(own - problem.log_density(one.points())) < 1e-9


def test_the_sampler_settings_are_obeyed(backend):
    problem = small_problem()
    bold = backend.sample(problem, replace(SHORT, target_accept=0.5)).stats
    wary = backend.sample(problem, replace(SHORT, target_accept=0.99, max_treedepth=2)).stats
    assert wary["step_size"].max() < bold["step_size"].min()
    assert (wary["tree_depth"].max(), wary["n_steps"].max()) == (2, 3)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("scale", [0, 1, 800])
def test_the_gradient_is_the_slope_of_the_density(backend, classes, scale):
    """At zero, where the formula has an absolute value, and far out."""
    problem = small_problem(classes)
    points = random_points(problem, 1)
    points["beta"] *= scale
    if classes == 2:
        points["intercept"] *= scale
    point = backend.space(problem).unconstrain(problem, points)[0]
    density = backend.density(problem)
    steps = 1e-5 * np.eye(len(point))
    slopes = [(density(point + step)[0] - density(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(density(point)[1], slopes, rtol=1e-5, atol=1e-5)


def test_the_transforms_are_stans(backend):
    problem = small_problem(4, "shrinkage")
    points, space = random_points(problem, 5), backend.space(problem)
    again, jacobian = space.constrain(problem, space.unconstrain(problem, points))
    np.testing.assert_allclose(jacobian, log_jacobian(problem.parameters, points))
    np.testing.assert_allclose(again["cutpoint"], points["cutpoint"])


def test_a_failure_to_start_is_one_short_message(backend):
    problem = small_problem()
    hopeless = replace(problem, x=problem.x * 1e300, weights=problem.weights * 1e300)
    with pytest.raises(BackendError, match="could not sample") as error:
        backend.sample(hopeless, SHORT)
    assert len(str(error.value)) < 600


def test_a_used_backend_can_be_sent_to_a_worker(backend):
    backend.prepare(small_problem())
    assert pickle.loads(pickle.dumps(backend)) == backend


def test_new_rows_features_and_classes_need_no_compilation(no_compiler):
    backend = PyMCBackend()
    for classes, rows, features in [(5, 90, 4), (3, 7, 1)]:
        problem = small_problem(classes, "shrinkage", rows, features)
        points = random_points(problem, 4)
        assert np.ptp(backend.log_density(problem, points) - problem.log_density(points)) < 1e-9
        assert backend._compile(problem).notes == []


def test_an_edited_model_is_not_served_from_the_cache(no_compiler, tmp_path):
    mine = edited_pymc(
        tmp_path / "mine", "_logistic.py", "size = pt.abs(z)", "size = pt.abs(z * (1 + 1e-12))"
    )
    assert {tmp_path / "mine" / name for name in ("ordinal.py", "_matvec.py")} <= set(
        mine.sources()
    )
    assert "asked to compile" in mine._compile(small_problem(3, "shrinkage")).notes[0]


def test_the_private_names_that_the_fast_path_needs_are_there():
    """Without them, fits are right but slow. Run this before raising their bounds."""
    from backends.pymc.programs import _matvec

    assert isinstance(_matvec.matvec, _matvec.MatVec)
    backend = need(PyMCBackend())
    backend.start(1)
    assert backend.sample(small_problem(), SHORT).notes == []


@pytest.mark.slow
@pytest.mark.parametrize("broken", ["NativeModel._load", "Bound.for_nutpie"])
def test_nutpie_compiles_the_model_itself_if_the_machine_code_does_not_load(
    monkeypatch, tmp_path, broken
):
    def fail(*_, **__):
        raise AttributeError("no jit_fn")

    backend = need(PyMCBackend())
    backend.start(1)
    if broken == "NativeModel._load":
        monkeypatch.setattr("backends.pymc.compile.user_cache", lambda: tmp_path)
    monkeypatch.setattr(f"backends.pymc.compile.{broken}", fail)
    for rows in (60, 45):
        problem = small_problem(3, "shrinkage", rows)
        posterior = backend.sample(problem, SHORT)
        reference = problem.log_density(posterior.points())
        assert np.ptp(posterior.stats["log_density"].to_numpy().ravel() - reference) < 1e-9
        assert np.ptp(backend.log_density(problem, posterior.points()) - reference) < 1e-9
    assert posterior.draws.equals(backend.sample(problem, SHORT).draws)
    (tmp_path / "draws.nc").write_bytes(posterior.to_netcdf())
    [note] = Posterior.load(tmp_path / "draws.nc").notes
    assert "nutpie compiled the model itself" in note and "no jit_fn" in note


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('data["intercept_sd"]', 'data["slope"]', "KeyError.*slope"),
        ("def arrays(", "def (", "SyntaxError"),
    ],
)
def test_a_mistake_in_a_model_is_a_compile_error(tmp_path, old, new, cause):
    with pytest.raises(BackendError, match=f"failed to compile: {cause}"):
        edited_pymc(tmp_path / "mine", "binary.py", old, new).prepare(small_problem())


def test_a_parameter_of_the_wrong_shape_is_refused(tmp_path):
    mine = edited_pymc(tmp_path / "mine", "_logistic.py", ".shape[1]", ".shape[0]")
    with pytest.raises(BackendError, match=r"gives beta shape \(60,\), not \(2,\)"):
        replace(mine, nuts="pymc").prepare(small_problem())


def test_a_folder_with_no_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no \.py file"):
        PyMCBackend(programs=str(tmp_path))


def test_an_unknown_sampler_is_refused():
    with pytest.raises(InputError, match=r"backend\.nuts"):
        PyMCBackend(nuts="numpyro")


@pytest.mark.parametrize("short", [{"chain": 3, "draw": 7}, {"chain": 1, "draw": 20}])
def test_an_interrupted_run_of_pymcs_sampler_gives_no_draws(monkeypatch, short):
    need(PyMCBackend()).start(1)
    from backends.pymc.samplers import run_pymc

    so_far = SimpleNamespace(posterior=SimpleNamespace(sizes=short))
    monkeypatch.setattr("pymc.sample", lambda **_: so_far)
    with pytest.raises(KeyboardInterrupt):
        run_pymc(None, SHORT, 1)
