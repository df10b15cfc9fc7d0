"""The checks that sample: the draws against a known posterior, and against their seed."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harness.analysis.agreement import DENSITY_LIMIT, STATISTICS, density_fault, differences
from harness.analysis.diagnostics import Summary, chain_faults
from harness.checks.results import Finding
from harness.checks.shrink import sizes
from harness.core.arrays import Floats
from harness.core.sampler import Sampler
from harness.execution.runner import Runner
from harness.execution.sampled import Sampled
from harness.models.classifier import KnownPosterior
from harness.models.problem import Problem

# These posteriors need no deep trees, and a wrong one that is improper would take minutes in them.
SAMPLER = Sampler(chains=4, warmup=500, draws=2000, target_accept=0.95, max_treedepth=6)
# A right backend trips a bound or a diagnostic now and then. A wrong one does so again, and by
# twice as many Monte Carlo errors, in a fresh fit that is four times as long.
SECOND_SAMPLER = replace(SAMPLER, draws=4 * SAMPLER.draws, target_accept=0.98, seed=2)
SHORT_SAMPLER = Sampler(chains=2, warmup=100, draws=50)
BRIEF_SAMPLER = Sampler(chains=2, warmup=20, draws=10, max_treedepth=2)
_NO_ERROR = {f"mcse_{statistic}": 0.0 for statistic in STATISTICS} | {"ess_tail": math.inf}


def check_draws(runner: Runner, fit: Sampled, small: Problem, large: Problem) -> Finding:
    """The program that is sampled must be the one whose density was checked, at any size."""
    if fault := _outside_support(fit, small) or density_fault(fit):
        return "failed", f"at its own draws, {fault}"
    brief = runner.fit(large, BRIEF_SAMPLER)
    if fault := _outside_support(brief, large) or density_fault(brief):
        return "failed", f"at its own draws on {sizes(large)}, {fault}"
    residual = max(fit.density_residual, brief.density_residual)
    return "passed", f"residual {residual:.1e}, limit {DENSITY_LIMIT:.0e}"


def _outside_support(fit: Sampled, problem: Problem) -> str | None:
    """The densities need not show it: the reference's formula may go on beyond a bound."""
    points = fit.posterior.points()
    for name, each in problem.parameters.items():
        with np.errstate(all="ignore"):
            # Not infinite: a right draw may round to the bound itself.
            outside = np.isnan(each.constraint.unconstrain(points[name])).any()
        if outside:
            kind = type(each.constraint).__name__.lower()
            return f"{name} is not always {kind}: the program lacks that constraint"
    return None


def check_posterior(
    runner: Runner, fit: Callable[[Problem], Sampled], known: KnownPosterior
) -> Finding:
    problem = known.problem
    exact = {name: row | _NO_ERROR for name, row in known.summary().items()}
    finding = _against_exact(fit(problem), exact)
    if finding[0] == "passed":
        return finding
    status, message = _against_exact(runner.fit(problem, SECOND_SAMPLER), exact)
    return status, f"{message}, in a second and longer fit"


def check_seeds(runner: Runner, problem: Problem) -> Finding:
    first, again, other = (
        _chains(runner.fit(problem, replace(SHORT_SAMPLER, seed=seed))) for seed in (1, 1, 2)
    )
    if gap := np.abs(first - again).max():
        return "failed", f"two fits with one seed have draws that differ by up to {gap:.3g}"
    named = {
        f"chain {number} of seed {seed}": chain
        for seed, chains in enumerate((first, other), 1)
        for number, chain in enumerate(chains, 1)
    }
    for a, b in itertools.combinations(named, 2):
        if shared := np.isin(named[a], named[b]).all(axis=1).sum():
            return "failed", f"{a} and {b} share {shared} of {SHORT_SAMPLER.draws} draws"
    return "passed", f"one seed repeats exactly, and {len(named)} chains of two seeds share no draw"


def _against_exact(fit: Sampled, exact: Summary) -> Finding:
    if faults := chain_faults(fit.diagnostics):
        return "inconclusive", f"the chains cannot be trusted: {'; '.join(faults)}"
    worst = max(differences(exact, fit.parameters), key=lambda difference: difference.excess)
    size = f"{abs(worst.z):.1f} Monte Carlo errors, where {worst.bound:.1f} are allowed"
    if worst.excess <= 1:
        return "passed", f"at most {size}"
    return "failed", (
        f"the {worst.statistic} of {worst.parameter} is {worst.second:.4g} and should be "
        f"{worst.first:.4g}: off by {size}"
    )


def _chains(fit: Sampled) -> Floats:
    """Chain × draw × parameter."""
    return np.stack(list(fit.posterior.scalars().values()), axis=-1)
