"""The benchmark's own correctness. Nothing here depends on how long anything takes."""

from argparse import Namespace

import numpy as np
import pytest

import wlbench
from backends.stan import StanliBackend
from benchmarks import speed, speed_limit
from benchmarks.speed_gradients import Probe
from harness.core.environment import bundled
from harness.core.errors import BackendError
from harness.core.parameters import log_jacobian
from harness.execution.runner import Runner
from tests.support import need, random_points, small_problem

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("prior", ["normal", "shrinkage"])
def test_the_limit_is_the_reference_density_and_its_slope(classes, prior):
    problem = small_problem(classes, prior, rows=300, features=3)
    points, data = random_points(problem, 4), speed_limit.data_of(problem)
    flat = speed_limit.flatten(problem, points)

    def value(point):
        return speed_limit.log_density_and_gradient(point, data, np.empty_like(point))

    expected = problem.log_density(points) + log_jacobian(problem.parameters, points)
    np.testing.assert_allclose([value(point) for point in flat], expected, rtol=1e-12)
    point, gradient = flat[0], np.empty_like(flat[0])
    speed_limit.log_density_and_gradient(point, data, gradient)
    slopes = [(value(point + h) - value(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["stanli", "stan", "pymc", "turing"])
def test_each_backends_gradient_can_be_timed(name):
    """The timers reach under the public interfaces, so an upgrade may break them."""
    problem = small_problem(3, "shrinkage")
    with Runner(Probe(need(wlbench.get_backend(name))), cores=1) as runner:
        runner.call("prepare", problem)
        [seconds] = runner.call("gradient_seconds", problem, random_points(problem, 1), 1)
    assert seconds > 0


def test_a_wrong_density_earns_no_time(tmp_path):
    text = (bundled("stan") / "plain" / "binary.stan").read_text()
    (tmp_path / "binary.stan").write_text(text.replace("w[n] * ", ""))
    row = speed.Row("paper_simulated", "stanli", "plain")
    backend = need(StanliBackend(programs=str(tmp_path)))
    with Runner(Probe(backend)) as runner, pytest.raises(BackendError, match="log density"):
        speed.measure(row, runner, small_problem(), Namespace(repeats=1, patience=0))
    assert row.ess_per_second == row.gradient_seconds == []
