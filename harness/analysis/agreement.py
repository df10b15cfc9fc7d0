"""Whether two fits are the same model: same density, same posterior, same decisions."""

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from scipy.special import stdtrit

from harness.analysis.decisions import Scored
from harness.analysis.diagnostics import Summary, chain_faults
from harness.core.arrays import Floats

DENSITY_LIMIT = 1e-9
FALSE_ALARM_RATE = 1e-3
STATISTICS = ("mean", "sd", "q5", "q95")

Verdict = Literal["agree", "disagree", "inconclusive"]


class Evidence(Protocol):
    """What the rule needs of a fit, whether it is fresh or stored."""

    @property
    def backend(self) -> str: ...
    @property
    def parameters(self) -> Summary: ...
    @property
    def diagnostics(self) -> dict[str, float]: ...
    @property
    def density_residual(self) -> float | None: ...  # None where there is no reference


@dataclass(frozen=True)
class Difference:
    """One statistic of one parameter, second fit minus first. `z` is in Monte Carlo errors."""

    parameter: str
    statistic: str
    first: float
    second: float
    z: float
    bound: float

    @property
    def excess(self) -> float:
        """Above 1, Monte Carlo error does not explain the difference."""
        return abs(self.z) / self.bound if math.isfinite(self.z / self.bound) else math.inf

    def __str__(self) -> str:
        return (
            f"the {self.statistic} of {self.parameter} is {self.first:.4g} against "
            f"{self.second:.4g}: a change of {self.second - self.first:+.3g}, or "
            f"{abs(self.z):.1f} Monte Carlo errors where {self.bound:.1f} are allowed"
        )


@dataclass(frozen=True)
class Agreement:
    """`level` names what decided a verdict other than `agree`."""

    verdict: Verdict
    level: Literal["density", "diagnostics", "posterior"] | None
    reason: str
    max_z: float
    differences: tuple[Difference, ...] = field(repr=False)


def density_residual(backend: Floats, reference: Floats) -> float:
    """How far the two log densities are from differing by a constant, relative to their size."""
    if not (np.isfinite(backend).all() and np.isfinite(reference).all()):
        return math.inf
    return float(np.ptp(backend - reference) / max(1.0, np.median(np.abs(reference))))


def density_fault(fit: Evidence) -> str | None:
    if fit.density_residual is None or fit.density_residual <= DENSITY_LIMIT:
        return None
    return (
        f"the log density of {fit.backend} is not the reference model's: "
        f"residual {fit.density_residual:.1e}, limit {DENSITY_LIMIT:.0e}"
    )


def judge(first: Evidence, second: Evidence) -> Agreement:
    """The verdict on two fits of one problem."""
    found = differences(first.parameters, second.parameters)
    if not found:
        return Agreement("inconclusive", "posterior", "they share no quantity", math.nan, found)
    max_z = float(np.max([abs(difference.z) for difference in found]))
    if wrong := [fault for fit in (first, second) if (fault := density_fault(fit))]:
        return Agreement("disagree", "density", "; ".join(wrong), max_z, found)
    noisy = [
        f"{fit.backend}: {f}" for fit in (first, second) for f in chain_faults(fit.diagnostics)
    ]
    if noisy:
        return Agreement("inconclusive", "diagnostics", "; ".join(noisy), max_z, found)
    worst = max(found, key=lambda difference: difference.excess)
    if worst.excess > 1:
        return Agreement("disagree", "posterior", f"the posteriors differ: {worst}", max_z, found)
    return Agreement("agree", None, "", max_z, found)


def differences(first: Summary, second: Summary) -> tuple[Difference, ...]:
    """Every z, with Bonferroni bounds that right fits exceed in under 1 of 1,000 comparisons."""
    shared = [name for name in first if name in second]
    found = []
    for name in shared:
        a, b = first[name], second[name]
        tail = FALSE_ALARM_RATE / (2 * len(shared) * len(STATISTICS))
        for statistic in STATISTICS:
            errors = np.array([a[f"mcse_{statistic}"], b[f"mcse_{statistic}"]])
            freedom = np.array([_degrees_of_freedom(row, statistic) for row in (a, b)])
            with np.errstate(all="ignore"):
                z = (b[statistic] - a[statistic]) / np.hypot(*errors)
                welch = (errors**2).sum() ** 2 / (errors**4 / freedom).sum()
            bound = -stdtrit(welch, tail)
            found.append(
                Difference(name, statistic, a[statistic], b[statistic], float(z), float(bound))
            )
    return tuple(found)


def _degrees_of_freedom(row: dict[str, float], statistic: str) -> float:
    """A Monte Carlo error is itself an estimate, so z has Student's tails, not normal ones."""
    if statistic in ("mean", "sd"):
        return 50.0  # The error of a mean is known to about a tenth.
    # A quantile's error is read off the 2√(ESS p (1 - p)) draws that lie around it.
    return math.sqrt(row["ess_tail"] * 0.05 * 0.95)


def decision_gap(first: Scored, second: Scored) -> tuple[float, list[str]]:
    """The largest gap in a predicted probability, and the rows that get different calls."""
    gap = max(
        np.abs(first.probabilities - second.probabilities).max(),
        np.abs(first.above - second.above).max(),
    )
    return float(gap), first.ids[(first.positive != second.positive).any(axis=1)].tolist()
