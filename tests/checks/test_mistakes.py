"""The suite catches real mistakes, at the right level, and never mistakes an error for one."""

import os
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest

from backends.stan import StanliBackend
from harness.checks.suite import MODELS, run_suite, sampling_checks
from harness.core.posterior import Posterior
from harness.execution.runner import Runner
from tests.checks.mistakes import NO_JACOBIAN, edited_pymc, edited_stan, other_weights
from tests.support import need

BINARY, ORDINAL = ["binary-normal"], ["ordinal-normal"]
NORMAL, SHRINKAGE = BINARY + ORDINAL, ["binary-shrinkage", "ordinal-shrinkage"]
LIKELIHOOD = r"(?s)  if \(class_weights\) \{.*"
PAPERS_LINE = "target += bernoulli_lpmf(y | inv_logit(intercept + x * beta)) * w;\n}"

# The models that a mistake is in, the first check that must fail, and the edits.
MISTAKES = {
    "the line as the paper prints it": (BINARY, "row weights", [(LIKELIHOOD, PAPERS_LINE)]),
    "weights ignored": (NORMAL, "prior", other_weights("v = rep_vector(1, N);")),
    "weights not normalised": (
        BINARY,
        "prior",
        other_weights("for (n in 1:N) v[n] = 1.0 / (y[n] ? sum(y) : N - sum(y));"),
    ),
    "weights that sum to one": (NORMAL, "row weights", other_weights("v = w / fmax(1, sum(w));")),
    "first row's weight off by 1%": (NORMAL, "row weights", other_weights("v[1] = 1.01 * w[1];")),
    "last row's weight off by 1%": (NORMAL, "row weights", other_weights("v[N] = 0.99 * w[N];")),
    "a variance as an sd": (NORMAL, "prior", [(r"0, beta_sd\)", "0, square(beta_sd))")]),
    "beta_sd off by 1%": (NORMAL, "prior", [(r"0, beta_sd\)", "0, 1.01 * beta_sd)")]),
    "intercept_sd off by 1%": (BINARY, "prior", [("0, intercept_sd", "0, 1.01 * intercept_sd")]),
    "cutpoint_sd off by 1%": (ORDINAL, "prior", [("0, cutpoint_sd", "0, 1.01 * cutpoint_sd")]),
    "mu_sd off by 1%": (SHRINKAGE, "prior", [("0, mu_sd", "0, 1.01 * mu_sd")]),
    "sigma_sd off by 1%": (SHRINKAGE, "prior", [("0, sigma_sd", "0, 1.01 * sigma_sd")]),
    "a default scale written in": (NORMAL, "prior", [("0, beta_sd", "0, 10")]),
    "the sign of eta flipped": (ORDINAL, "row weights", [(r"= x\[order\]", "= -x[order]")]),
    "labels off by one": (
        ORDINAL,
        "row weights",
        [(r"count\[y\[n\]\]", "count[max(1, y[n] - 1)]")],
    ),
    "only the binary fast path": (BINARY, "class weights", [(r"w1\[1\] \*", "1.01 * w1[1] *")]),
    "only the ordinal fast path": (
        ORDINAL,
        "class weights",
        [(r"w_sorted\[a\] \*", "1.01 * w_sorted[a] *")],
    ),
    "the fast path taken too readily": (
        ORDINAL,
        "class weights",
        [(r"min\(w_class\) == max\(w_class\)", "max(w_class) - min(w_class) < 0.01")],
    ),
    "only with more than three classes": (ORDINAL, "row weights", [("k > 1 && k < K", "k == 2")]),
    "a logarithm that underflows": (
        BINARY,
        "eta 800",
        [(r"log_inv_logit\((.*)\)\);", r"log(inv_logit(\1) + 1e-300));")],
    ),
}

# No ordinary problem shows these. Each has its model, its edits, and its smallest problem.
RARE_MISTAKES = {
    "the wrong weight in the block loop": (
        "binary-normal",
        [(r"w1\[1\]( \* bernoulli_logit_glm_lpmf\(1 \| blocks1)", r"w0[1]\1")],
        r"23 rows, 1,905 features and 2 classes",
    ),
    "a class weight capped at 20": (
        "binary-normal",
        [(r"w1\[1\] \*", "fmin(w1[1], 20) *")],
        r"2 rows, 1 feature and 2 classes.* w = \[.*\b(2[1-9]|3\d|40)\b",
    ),
    "a Laplace normaliser for two features": (
        "binary-shrinkage",
        [
            (
                r"beta ~ double_exp.*",
                "target += -sum(abs(beta - mu[1])) / sigma[1] - 2 * log(sigma[1]);",
            )
        ],
        r"1 row, 1 feature and 2 classes.* Parameters: sigma from",
    ),
    "a middle class lost from six classes up": (
        "ordinal-normal",
        [("k > 1 && k < K", "k > 1 && k < min(K, 5)")],
        r"1 row, 1 feature and 6 classes.* y = \[5\], w = \[1\].* Parameters: cutpoint from",
    ),
    "a floor under the gap between cutpoints": (
        "ordinal-normal",
        [(r"log1m_exp\((.*)\);", r"log1m_exp(fmin(\1, -1e-6));")],
        r"1 row, 1 feature and 3 classes.* y = \[2\]",
    ),
}


@pytest.fixture(scope="module")
def stan(tmp_path_factory):
    """One worker serves every mistake: stanli reads the programs anew at each call."""
    folder = tmp_path_factory.mktemp("stan")
    with Runner(edited_stan(folder)) as runner:
        yield folder, runner


def results_of(backend, model):
    with Runner(need(backend)) as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr("harness.models.cases._LARGE", [])  # They are slow, and sample nothing.
        return {result.check: result for result in run_suite(runner, [model])}


def troubles(results):
    return {name: result.status for name, result in results.items() if result.is_trouble}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_in_stan_fails_at_the_density_level(stan, mistake):
    folder, runner = stan
    models, check, edits = MISTAKES[mistake]
    edited_stan(folder, *edits, programs={model.partition("-")[0] for model in models})
    for model in models:
        results = list(run_suite(runner, [model]))
        wrong = [result for result in results if result.is_trouble]
        assert {(result.level, result.status) for result in wrong} == {("density", "failed")}
        assert wrong[0].check == check
        assert f"density level, {check}: the log density is off by" in str(wrong[0])
        assert {result.status for result in results if result.level == "posterior"} == {"skipped"}


@pytest.mark.parametrize("mistake", RARE_MISTAKES)
def test_a_rare_mistake_is_shown_on_its_smallest_problem(stan, mistake):
    folder, runner = stan
    model, edits, smallest = RARE_MISTAKES[mistake]
    edited_stan(folder, *edits, programs=[model.partition("-")[0]])
    first = next(result for result in run_suite(runner, [model]) if result.is_trouble)
    assert (first.check, first.status) == ("generated", "failed")
    assert re.search(f"smallest problem found to show it has {smallest}", first.message)


def test_a_program_that_stops_on_some_problems_is_an_error_on_the_smallest(stan):
    folder, runner = stan
    edited_stan(folder, ("int<lower=1> D", "int<lower=1, upper=10> D"))
    first = next(result for result in run_suite(runner, BINARY) if result.is_trouble)
    assert (first.check, first.status) == ("generated", "error")
    assert "has 1 row, 11 features" in first.message


@pytest.mark.slow
def test_a_missing_jacobian_in_pymc_fails_at_the_posterior_level(tmp_path):
    ordered = "pm.distributions.transforms.ordered"
    mine = edited_pymc(tmp_path / "my pymc é", "ordinal.py", ordered, "Careless()", NO_JACOBIAN)
    with Runner(mine) as runner:
        # Results come in order, so every check of the density has passed by then.
        first = next(result for result in run_suite(runner, ORDINAL) if result.status != "passed")
    assert (first.level, first.check, first.status) == ("posterior", "quadrature", "failed")
    assert "posterior level, quadrature: the mean of cutpoint[" in str(first)


def test_a_mistake_at_one_round_number_is_found(stan):
    folder, runner = stan
    edited_stan(folder, (r"\nmodel \{", "\nmodel {\n  target += beta[1] == 1000;"))
    first = next(result for result in run_suite(runner, BINARY) if result.is_trouble)
    assert (first.check, first.status) == ("generated", "failed")


def test_a_program_that_does_not_compile_is_an_error(stan):
    folder, runner = stan
    edited_stan(folder, ("beta ~ normal", "beta ~ nromal"))
    first, *rest = run_suite(runner, BINARY)
    assert first.status == "error"
    assert "failed to compile" in first.message
    assert {result.status for result in rest} == {"skipped"}


@dataclass
class Faulty(StanliBackend):
    """The real programs, driven wrongly."""

    fault: str = ""

    def sample(self, problem, sampler):
        if self.fault == "crash":
            os._exit(3)
        if self.fault == "samples another program":
            problem = replace(problem, weights=problem.weights * 1.01)
        if self.fault == "samples another on large data" and len(problem.y) > 2000:
            problem = problem.take(np.arange(2000))
        if self.fault == "stuck":
            sampler = replace(sampler, max_treedepth=1, warmup=1)
        if self.fault == "ignores the seed":
            sampler = replace(sampler, seed=7)
        if self.fault == "does not repeat":
            self.calls = getattr(self, "calls", 0) + 1
            sampler = replace(sampler, seed=self.calls)
        posterior = super().sample(problem, sampler)
        if self.fault == "copies a chain":
            chains = {"chain": [0, *range(sampler.chains - 1)]}
            return Posterior(posterior.draws.isel(chains), posterior.stats.isel(chains))
        if self.fault == "loses a bound":
            return Posterior(posterior.draws.assign(sigma=-posterior.draws.sigma), posterior.stats)
        return posterior


@pytest.mark.parametrize(
    ("fault", "check", "status", "words"),
    [
        ("crash", "own draws", "error", "exited with status 3"),
        ("samples another program", "own draws", "failed", "at its own draws"),
        ("samples another on large data", "own draws", "failed", "draws on 2,400 rows"),
        ("stuck", "quadrature", "inconclusive", "cannot be trusted"),
        ("ignores the seed", "seeds", "failed", "chain 1 of seed 1 and chain 1 of seed 2 share"),
        ("does not repeat", "seeds", "failed", "two fits with one seed"),
        ("copies a chain", "seeds", "failed", "chain 1 of seed 1 and chain 2 of seed 1 share"),
    ],
)
def test_a_fault_in_sampling_is_named(fault, check, status, words):
    results = results_of(Faulty(fault=fault), "binary-normal")
    assert troubles(results) == {check: status}
    assert words in results[check].message


def test_draws_beyond_a_bound_are_named():
    with Runner(need(Faulty(fault="loses a bound"))) as runner:
        _, _, own_draws = next(sampling_checks(runner, MODELS["binary-shrinkage"], 1))
        status, message = own_draws()
    assert status == "failed" and "sigma is not always positive" in message
