from types import SimpleNamespace

import numpy as np
import pytest

from harness.analysis.agreement import decision_gap, density_residual, judge
from harness.analysis.diagnostics import diagnose, summarise
from harness.core.posterior import Posterior
from tests.support import as_scored, small_problem


def evidence(seed, change=lambda x: x, shape=(4, 1000), divergences=0, residual=0.0):
    rng = np.random.default_rng(seed)
    draws = {"intercept": change(rng.normal(size=shape)), "beta": rng.normal(size=(*shape, 2))}
    diverging = (np.arange(np.prod(shape)) < divergences).reshape(shape)
    posterior = Posterior.from_arrays(small_problem(), draws, {"diverging": diverging})
    summary = summarise(posterior)
    return SimpleNamespace(
        backend=f"seed{seed}",
        parameters=summary,
        diagnostics=diagnose(posterior, summary, 10),
        density_residual=residual,
    )


@pytest.mark.parametrize(
    ("second", "verdict", "level", "cause"),
    [
        ({}, "agree", None, ""),
        ({"change": lambda x: x + 0.2}, "disagree", "posterior", "mean of intercept"),
        ({"change": lambda x: x * 1.15}, "disagree", "posterior", "sd of intercept"),
        ({"residual": 2e-9}, "disagree", "density", "seed2"),
        ({"residual": np.nan}, "disagree", "density", "seed2"),
        ({"residual": 1.0, "divergences": 5}, "disagree", "density", "seed2"),
        ({"divergences": 1}, "inconclusive", "diagnostics", "1 divergent"),
        ({"shape": (4, 50)}, "inconclusive", "diagnostics", "under 400"),
        ({"shape": (1, 4000)}, "inconclusive", "diagnostics", "R-hat is undefined"),
        ({"change": lambda x: x + np.arange(4)[:, None]}, "inconclusive", "diagnostics", "R-hat"),
        ({"change": lambda x: x * 0}, "inconclusive", "diagnostics", "stuck"),
    ],
)
def test_verdicts(second, verdict, level, cause):
    found = judge(evidence(1), evidence(2, **second))
    assert (found.verdict, found.level) == (verdict, level)
    assert cause in found.reason


def test_the_error_of_an_sd_is_not_flattered_by_antithetic_chains():
    def alternate(draws):
        """Pairs x, -x: the mean is exact, and the sd has half as many draws as it seems to."""
        return np.repeat(draws[:, ::2], 2, axis=1) * np.tile([1, -1], 500)

    error = evidence(1, alternate).parameters["intercept"]["mcse_sd"]
    assert error == pytest.approx(1 / np.sqrt(2 * 2000), rel=0.15)


def test_the_residual_ignores_a_constant_and_nothing_else():
    reference = np.array([-100.0, -101, -102])
    assert density_residual(reference + 5, reference) == 0
    assert density_residual(reference + np.array([0, 0, 1e-3]), reference) == pytest.approx(
        1e-3 / 101
    )
    assert density_residual(np.array([-np.inf, 0, 0]), reference) == np.inf


def test_the_decision_gap_names_the_rows():
    first = as_scored([0, 1], [[0.9, 0.1], [0.51, 0.49]])
    second = as_scored([0, 1], [[0.8, 0.2], [0.49, 0.51]])
    assert decision_gap(first, second) == (pytest.approx(0.1), ["1"])
