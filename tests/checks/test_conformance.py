"""Our own backends, and the example, pass the suite that users run."""

import ast
import itertools
from pathlib import Path

import pytest

import wlbench
from harness.checks.suite import MODELS, subjects_of
from harness.cli.backends import chosen_backends
from harness.cli.models import chosen_models
from harness.core.environment import bundled
from tests.support import need

EXAMPLE = Path(__file__).parents[2] / "examples" / "numpyro_backend"
NAMES = sorted(path.stem for path in (bundled("conf") / "backend").glob("*.yaml"))


def assert_conforms(backend):
    results = wlbench.check_backend(need(backend))
    assert [result.status for result in results] == ["passed"] * 50


# stanli runs the same files as CmdStan, in a third of the time.
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "stan")) for name in NAMES]
)
def test_backend_conforms(name):
    assert_conforms(wlbench.get_backend(name))


NEWER = {n: each for n, each in subjects_of(chosen_models([], None)).items() if n not in MODELS}
QUICK = [
    ("stanli", "binary-horseshoe"),
    ("stanli", "binary-priors-shrinkage"),
    ("stanli", "endpoints-pooled"),
]


@pytest.mark.parametrize(
    ("name", "model"),
    [
        pytest.param(*pair, marks=[pytest.mark.slow] * (pair not in QUICK))
        for pair in itertools.product(NAMES, NEWER)
    ],
)
def test_the_newer_models_conform(name, model):
    results = wlbench.check_backend(need(wlbench.get_backend(name)), [NEWER[model]])
    assert [result.status for result in results] == ["passed"] * 12


@pytest.mark.slow
def test_pymc_conforms_with_its_own_sampler():
    assert_conforms(wlbench.get_backend("pymc", nuts="pymc"))


@pytest.mark.slow
def test_the_numpyro_example_conforms():
    assert_conforms(chosen_backends(["backend=numpyro"], EXAMPLE)["numpyro"])


def test_the_numpyro_example_loads_and_uses_only_the_public_api():
    assert chosen_backends(["backend=numpyro"], EXAMPLE)["numpyro"].name == "numpyro"
    nodes = list(ast.walk(ast.parse((EXAMPLE / "numpyro_backend.py").read_bytes())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    ours = {name for name in modules if name.startswith(("wlbench", "harness", "backends"))}
    assert ours == {"wlbench"}
