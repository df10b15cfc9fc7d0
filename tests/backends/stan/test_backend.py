"""What is particular to CmdStan and stanli. The conformance suite covers the rest."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from backends.stan import StanBackend, StanliBackend
from harness.analysis.agreement import density_residual
from harness.core.environment import bundled
from harness.core.errors import BackendError, InputError
from harness.core.sampler import Sampler
from tests.support import need, random_points, small_problem

SHORT = Sampler(chains=3, warmup=60, draws=20, seed=0)


@pytest.fixture(params=[StanBackend, StanliBackend])
def kind(request):
    need(request.param())
    return request.param


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(bundled("stan"), tmp_path / "my prögrams")


def started(backend, cores=1):
    backend.start(cores)
    return backend


def test_what_every_command_asks_of_a_backend_imports_nothing_heavy():
    script = """
import sys
from backends.pymc import PyMCBackend
from backends.stan import StanBackend
from backends.stan import StanliBackend
for backend in (PyMCBackend(), StanBackend(), StanliBackend()):
    backend.why_unavailable(), backend.versions(), backend.sources()
print(*{"cmdstanpy", "stanli", "pymc", "pytensor", "numba", "xarray", "pandas"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_the_draws_do_not_depend_on_the_cores(kind):
    problem = small_problem(3, "shrinkage")
    one, two = (started(kind(), cores).sample(problem, SHORT) for cores in (1, 2))
    assert one.draws.equals(two.draws)


def test_the_sampler_settings_are_obeyed(kind):
    backend, problem = started(kind()), small_problem()
    bold = backend.sample(problem, replace(SHORT, target_accept=0.5)).stats
    wary = backend.sample(problem, replace(SHORT, target_accept=0.99, max_treedepth=2)).stats
    assert wary["step_size"].max() < bold["step_size"].min()
    assert (wary["tree_depth"].max(), wary["n_steps"].max()) == (2, 3)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("row_weights", [False, True])
def test_an_empty_class_far_out_has_the_right_density(kind, classes, row_weights):
    """Stan refuses to start from a point whose gradient is not finite."""
    problem = small_problem(classes, "shrinkage")
    weights = np.arange(60) % 3 if row_weights else np.full(60, 2.0)
    problem = replace(problem, y=np.where(problem.y == 1, 0, problem.y), weights=weights)
    points = random_points(problem, 3)
    points["beta"][:2] = [[800], [-800]]
    own = started(kind()).log_density(problem, points)
    assert density_residual(own, problem.log_density(points)) < 1e-9


@pytest.mark.parametrize("counts", [(400, 401), (402, 802), (803, 1), (0, 1500)])
def test_a_class_cut_into_blocks_counts_each_row_once(kind, counts):
    """With 100 features, a block has 401 rows."""
    y = np.random.default_rng(0).permutation(np.repeat([0, 1], counts))
    problem = replace(small_problem(rows=len(y), features=100), y=y, weights=np.where(y, 3.0, 0.5))
    points = random_points(problem, 3)
    own = started(kind()).log_density(problem, points)
    assert density_residual(own, problem.log_density(points)) < 1e-9


def test_a_compile_error_says_so_in_the_compilers_words(kind, copy):
    program = copy / "binary.stan"
    program.write_text(program.read_text().replace("0, beta_sd", "0, beta_scale"))
    with pytest.raises(
        BackendError, match=r"(?s)binary.stan failed to compile.*beta_scale"
    ) as error:
        started(kind(programs=str(copy))).prepare(small_problem())
    assert len(str(error.value)) < 1200


def test_a_failure_to_start_is_one_short_message(kind):
    problem = small_problem()
    hopeless = replace(problem, x=problem.x * 1e300, weights=problem.weights * 1e300)
    with pytest.raises(BackendError, match=r"(?si)could not sample.*initiali") as error:
        started(kind()).sample(hopeless, SHORT)
    assert len(str(error.value)) < 600


def test_programs_as_an_editor_saves_them_run_and_are_sources(copy):
    program, prior = copy / "binary.stan", copy / "normal prior.stan"
    line = "beta ~ normal(0, beta_sd);"
    prior.write_text(f"// für β\n{line}\n", encoding="utf-8-sig")
    edited = program.read_text().replace(line, f'#include "{prior.name}"')
    program.write_text(edited, encoding="utf-8-sig", newline="\r\n")
    (copy / "ordinal.stan").unlink()
    backend = started(need(StanliBackend(programs=str(copy))))
    assert {program, prior} <= set(backend.sources())
    problem = small_problem()
    assert backend.sample(problem, SHORT).draws.equals(StanliBackend().sample(problem, SHORT).draws)
    assert backend.why_unsupported(small_problem(3)).endswith("ordinal.stan does not exist")


def test_backend_metric_overrides_the_samplers():
    backend = started(need(StanliBackend(metric="diagonal")))
    posterior = backend.sample(small_problem(), replace(SHORT, metric="dense"))
    assert posterior.settings["metric"] == "diagonal"
    with pytest.raises(InputError, match=r"backend\.metric must be dense or diagonal"):
        StanliBackend(metric="full")


def test_a_program_that_derives_the_parameters_warms_up_unguided(copy):
    program = copy / "binary.stan"
    text = program.read_text().replace("  vector[D] beta;", "  vector[D] half;")
    derived = "transformed parameters { vector[D] beta = 2 * half; }\nmodel {"
    program.write_text(text.replace("model {", derived))
    posterior = started(need(StanliBackend(programs=str(copy)))).sample(small_problem(), SHORT)
    assert posterior.settings == {"metric": "diagonal", "start": "random", "warmup": "60"}


def test_a_folder_with_no_programs_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no \.stan file"):
        StanBackend(programs=str(tmp_path))
