"""A backend needs no table and no likelihood: only a program, its data and its parameters."""

import numpy as np
import pytest

import wlbench
from harness.core.parameters import Parameter, Positive
from harness.core.task import Task
from harness.execution.worker import Worker
from tests.support import need, random_points

PROGRAMS = {
    "grid.stan": """
        data { matrix[2, 3] centre; real rate; }
        parameters { matrix[2, 3] z; array[1] real<lower=0> s; /* array[2] real t; */ }
        model { to_vector(z) ~ normal(to_vector(centre), 0.1); s ~ exponential(rate); }
    """,
    "grid.py": """
import pymc as pm

def define(data, parameters):
    pm.Exponential("s", data["rate"])
    pm.Normal("z", data["centre"], 0.1, shape=data["centre"].shape)
""",
    "grid.jl": """
        @model function make_model(data)
            s ~ Exponential(1 / data.rate)
            z ~ arraydist(Normal.(data.centre, 0.1))
        end
    """,
}


class Grid(Task):
    program, target_accept = "grid", 0.8

    @property
    def data(self):
        return {"centre": np.arange(6.0).reshape(2, 3), "rate": 2.0}

    @property
    def parameters(self):
        z = Parameter({"row": ["a", "b"], "column": [1, 2, 3]})
        return {"z": z, "s": Parameter(constraint=Positive())}


SLOW = [("stan", {}), ("pymc", {}), ("pymc", {"nuts": "pymc"}), ("turing", {})]


@pytest.mark.parametrize(
    ("name", "options"),
    [("stanli", {}), *(pytest.param(*each, marks=pytest.mark.slow) for each in SLOW)],
)
def test_a_matrix_keeps_its_layout_both_ways(tmp_path, name, options):
    for file, text in PROGRAMS.items():
        (tmp_path / file).write_text(text)
    backend, task = need(wlbench.get_backend(name, programs=tmp_path, **options)), Grid()
    assert backend.why_unsupported(task) is None
    worker, points = Worker(backend), random_points(task, 4)
    try:
        worker.call("start", 1)
        worker.call("prepare", task)
        found = worker.call("log_density", task, points)[0]
        posterior = worker.call("sample", task, wlbench.Sampler(chains=2, warmup=200, draws=200))[0]
    finally:
        worker.close()

    def density(at):
        return -50 * ((at["z"] - task.data["centre"]) ** 2).sum(axis=(1, 2)) - 2 * at["s"]

    assert np.ptp(found - density(points)) < 1e-9
    own = posterior.stats["log_density"].to_numpy().ravel()
    assert np.ptp(own - density(posterior.points())) < 1e-9
    assert posterior.scalars()["z[b,2]"].mean() == pytest.approx(4, abs=0.05)
