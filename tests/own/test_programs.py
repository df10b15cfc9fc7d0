"""Planted mistakes are found and named, and rounding is not taken for one."""

import re
from contextlib import ExitStack

import numpy as np
import pytest

import wlbench
from harness.checks.programs import ProgramCheck
from harness.core.sampler import Sampler
from harness.execution.own_runner import OwnRunner
from harness.models.own import Own
from tests.own.planted import EXAMPLES, constrained, edit, edited
from tests.support import need

pytestmark = pytest.mark.filterwarnings("ignore")
RNG = np.random.default_rng(1)
TABLE = wlbench.Problem(
    x=RNG.normal(size=(20, 2)),
    y=np.arange(20) % 2,
    weights=RNG.uniform(0.5, 2, 20),
    n_classes=2,
    features=("a", "b"),
)
STAN, PYMC, TURING = "model.stan", "model.py", "model.jl"


@pytest.fixture(scope="module")
def check():
    """One worker a language serves every test."""
    names = {STAN: "stanli", PYMC: "pymc", TURING: "turing"}
    with ExitStack() as stack:
        runners = {
            file: stack.enter_context(OwnRunner(wlbench.get_backend(name).for_own_programs()))
            for file, name in names.items()
        }

        def run(folder, files=(STAN, PYMC)):
            for file in files:
                need(runners[file].backend.host)
            own = Own(path=str(folder))
            chosen = {file: runners[file] for file in files}
            found = ProgramCheck(own.task(TABLE), chosen, not own.data_file, 1, Sampler())
            found.run()
            said = "\n".join(each.message for each in found.results.values() if each.is_trouble)
            return found.verdict(), said

        yield run


@pytest.mark.parametrize("example", ["batches", "probit"])
def test_the_examples_are_one_model(check, example):
    verdict, said = check(EXAMPLES / example)
    assert (verdict.status, said) == ("passed", "")


@pytest.mark.parametrize(
    ("file", "edits", "message"),
    [
        (PYMC, ('"mu", 0, 5', '"mu", 0, 5.001'), "depends on mu: it spans"),
        (PYMC, ('HalfCauchy("tau", 1', 'Cauchy("tau", 0, 1'), "supports differ in tau: model.py"),
        (STAN, ("<lower=0> tau", "<lower=0, upper=900> tau"), "supports differ in tau: model.py"),
        (STAN, ("  mu ~", "  if (mu > 4 * pi()) reject(1);\n  mu ~"), "differ in mu"),
        (STAN, ("  mu ~", "  if (mu > 500) reject(mu);\n  mu ~"), "differ in mu"),
        (STAN, ("vector[J] z", "ordered[J] z"), "supports differ in z: model.py"),
        (STAN, ("  mu ~", "  target += -fdim(tau, 300);\n  mu ~"), "depends on tau: it spans"),
        (STAN, ("  mu ~", "  target += z[3] / 10;\n  mu ~"), "depends on z[3]: it spans"),
    ],
)
def test_a_mistake_is_found_and_placed(check, tmp_path, file, edits, message):
    verdict, said = check(edited(tmp_path, "batches", file, *edits))
    assert verdict.status == "failed"
    assert message in said


def test_a_weight_inside_the_likelihood_is_found_in_a_program_alone(check, tmp_path):
    edits = ("w[i] * std_normal_lcdf(", "std_normal_lcdf(w[i] * ")
    verdict, said = check(edited(tmp_path, "probit", STAN, *edits), [STAN])
    assert verdict.status == "failed"
    assert "integer weights are not repeated rows" in said


def test_overflow_and_rounding_are_no_difference(check, tmp_path):
    naive = 'pm.math.log(1 - pm.math.erfc((2 * data["y"] - 1) * eta / 2**0.5) / 2)'
    stable = 'pm.logcdf(pm.Normal.dist(), (2 * data["y"] - 1) * eta)'
    verdict, said = check(edited(tmp_path, "probit", PYMC, stable, naive))
    assert (verdict.status, said) == ("passed", "")


def test_a_single_program_is_not_proved(check):
    verdict, _ = check(EXAMPLES / "batches", [STAN])
    assert verdict.status == "inconclusive"


def test_each_folder_imports_its_own_modules(check, tmp_path):
    for scale, status in ((5, "passed"), (6, "failed")):
        edits = ("import pymc", "import prior\nimport pymc", "0, 5)", "0, prior.SCALE)")
        folder = edited(tmp_path / str(scale), "batches", PYMC, *edits)
        (folder / "prior.py").write_text(f"SCALE = {scale}")
        assert check(folder)[0].status == status


def test_names_are_mapped(check, tmp_path):
    edited(tmp_path, "batches", PYMC, '"sigma"', '"noise"')
    (tmp_path / "names.json").write_text('{"model.py": {"noise": "sigma"}}')
    assert check(tmp_path)[0].status == "passed"
    (tmp_path / "names.json").write_text('{"model.py": {"nose": "sigma"}}')
    assert "names.json maps nose" in check(tmp_path)[1]


@pytest.mark.parametrize(
    ("file", "edits", "message"),
    [
        (STAN, ("cauchy", "cauchi"), r"model\.stan:19: .*cauchi"),
        (STAN, ("  vector[N] y;", "  vector[N] y;\n  real k;"), r"model\.stan:7: .*no key 'k'"),
        (STAN, ("exponential(1)", "exponential(-1)"), r"model\.stan:20: .*must be positive"),
        (PYMC, ("0, 5)", "0, 5))"), r"model\.py:\d+: SyntaxError"),
        (PYMC, ('data["J"]', 'data["k"]'), r"model\.py:13: the data have no key 'k'"),
        (PYMC, ('"batch"] - 1', '"batch"]'), r"model\.py:15: IndexError"),
        (PYMC, ('"sigma", 1)', '"sigma", -1)'), r"model\.py gave no finite log density"),
        (PYMC, ("return model", "return 1"), r"model\.py:8: make_model returned int"),
    ],
)
def test_a_broken_program_gives_its_file_and_line(check, tmp_path, file, edits, message):
    verdict, said = check(edited(tmp_path, "batches", file, *edits))
    assert verdict.status == "error"
    assert re.search(message, said) and "\n" not in said, said


@pytest.mark.slow
def test_every_common_constraint(check, tmp_path):
    verdict, said = check(constrained(tmp_path))
    assert (verdict.status, said) == ("passed", "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "edits", "message"),
    [
        (PYMC, (", transform=pm.distributions.transforms.ordered", ""), "supports differ in cuts"),
        (PYMC, ("[2, 3, 4]", "[2, 4, 3]"), "depends on shares:"),
        (PYMC, ("eta=2", "eta=2.1"), "depends on R:"),
        (PYMC, ("R[1] +", "R[0] +"), "depends on R:"),
        (STAN, ("simplex[3]", "vector<lower=0, upper=1>[3]", "shares ~ d", "// "), "in shares"),
    ],
)
def test_a_mistake_under_a_constraint(check, tmp_path, file, edits, message):
    verdict, said = check(edit(constrained(tmp_path), file, *edits))
    assert verdict.status == "failed"
    assert message in said


@pytest.mark.slow
def test_other_parameters_are_judged_by_their_posteriors_and_never_proved(check, tmp_path):
    logged = 'pm.Deterministic("sigma", pm.math.exp(log_sigma := pm.Flat("log_sigma")))'
    prior = '\n        pm.Potential("prior", log_sigma - sigma)'
    edited(tmp_path, "batches", PYMC, 'pm.Exponential("sigma", 1)', logged + prior)
    verdict, said = check(tmp_path)
    assert verdict.status == "inconclusive"
    assert said.startswith("the densities cannot be compared, since only model.stan has sigma")
    verdict, said = check(edit(tmp_path, PYMC, "log_sigma - sigma", "-sigma"))
    assert verdict.status == "failed"
    assert re.search("the posteriors differ: the .* of sigma", said)


@pytest.mark.slow
class TestWithTuring:
    @pytest.mark.parametrize("example", ["batches", "probit"])
    def test_the_examples(self, check, example):
        verdict, said = check(EXAMPLES / example, [STAN, PYMC, TURING])
        assert (verdict.status, said) == ("passed", "")

    def test_every_common_constraint(self, check, tmp_path):
        verdict, said = check(constrained(tmp_path), [STAN, TURING])
        assert (verdict.status, said) == ("passed", "")

    def test_a_cholesky_factor(self, check, tmp_path):
        (tmp_path / "data.json").write_text("{}")
        (tmp_path / STAN).write_text(
            "parameters { cholesky_factor_corr[3] L; }"
            "model { L ~ lkj_corr_cholesky(2); target += L[3, 1]; }"
        )
        (tmp_path / TURING).write_text(
            "@model function m()\nL ~ LKJCholesky(3, 2.0)\n@addlogprob! L.L[3, 1]\nend\n"
            "make_model(data) = m()"
        )
        assert check(tmp_path, [STAN, TURING])[0].status == "passed"
        assert "depends on L" in check(edit(tmp_path, STAN, "[3, 1]", "[3, 2]"), [STAN, TURING])[1]

    def test_the_odd_one_out_is_named(self, check, tmp_path):
        edited(tmp_path, "batches", TURING, "truncated(Cauchy(0, 1); lower=0)", "Cauchy(0, 1)")
        verdict, said = check(tmp_path, [STAN, PYMC, TURING])
        assert verdict.message == "not one model: model.jl is the odd one out"
        assert "supports differ in tau" in said

    @pytest.mark.parametrize(
        ("edits", "message"),
        [
            (("data.J", "data.k"), r"model\.jl:13: the data have no key 'k'"),
            (("Exponential", "Exponent"), r"model\.jl:7: UndefVarError"),
            (("Normal(0, 5)", "Normal(0, 5))"), r"model\.jl:5: syntax error"),
            (("Exponential(1)", "Poisson(1)"), "discrete parameters are not supported: σ"),
        ],
    )
    def test_a_broken_program(self, check, tmp_path, edits, message):
        verdict, said = check(edited(tmp_path, "batches", TURING, *edits), [TURING])
        assert verdict.status == "error"
        assert re.search(message, said) and "\n" not in said, said
