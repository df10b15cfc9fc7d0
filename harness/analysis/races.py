"""Which backend samples a problem fastest, and whether its timings can tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import stdtrit

from harness.analysis.diagnostics import INTERVAL
from harness.analysis.results import CellResult

# With two, Student's interval is so wide that it could call almost nothing.
MIN_REPEATS = 3
# Whatever the repeats say, the order of the fits or the state of a cache can give this much.
MIN_LEAD = 1.1

Verdict = Literal["winner", "too close to call", "cannot tell"]


@dataclass(frozen=True)
class Lead:
    """One backend's ESS/s over another's: a geometric mean, and its 95% interval if it has one."""

    ratio: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Race:
    """`first` has the highest ESS/s. `second` is the one over which its lead is least sure."""

    first: Sequence[CellResult]
    second: Sequence[CellResult]
    lead: Lead

    @property
    def verdict(self) -> Verdict:
        if self.lead.lower is None:
            return "cannot tell"
        clear = self.lead.lower > 1 and self.lead.ratio >= MIN_LEAD
        return "winner" if clear else "too close to call"

    def ratio_of(self, factor: str) -> float | None:
        """Of a key of `CellResult.efficiency`, if both have it."""
        if any(factor not in cell.efficiency for cell in (*self.first, *self.second)):
            return None
        return float(np.exp(_logs(self.first, factor).mean() - _logs(self.second, factor).mean()))

    def to_dict(self) -> dict[str, Any]:
        return {
            "problem_hash": self.first[0].problem_hash,
            "cells": [self.first[0].title, self.second[0].title],
            "backends": [self.first[0].backend, self.second[0].backend],
            "verdict": self.verdict,
            "repeats": len(self.first),
            **vars(self.lead),
        }


def race(entrants: Sequence[Sequence[CellResult]]) -> Race:
    """Each entrant is one backend's repeats. A winner must beat every other."""
    first, *others = sorted(entrants, key=lambda repeats: -_logs(repeats).mean())
    duels = [Race(first, other, _lead(first, other)) for other in others]
    return min(duels, key=lambda duel: (duel.verdict == "winner", duel.lead.lower or 0))


def _lead(first: Sequence[CellResult], second: Sequence[CellResult]) -> Lead:
    """Paired by repeat, so that a machine that slows down midway slows both."""
    rounds = [{(c.sweep_id, c.config["repeat"]): c for c in each} for each in (first, second)]
    shared = [key for key in rounds[0] if key in rounds[1]]
    # Repeats that share a seed, as those of 0.1.0 do, hide the noise in the ESS.
    if len({rounds[0][key].fit_key for key in shared}) < MIN_REPEATS:
        return Lead(float(np.exp(_logs(first).mean() - _logs(second).mean())))
    gaps = np.subtract(*(_logs([cells[key] for key in shared]) for cells in rounds))
    margin = stdtrit(len(gaps) - 1, INTERVAL[1]) * gaps.std(ddof=1) / np.sqrt(len(gaps))
    return Lead(*np.exp(gaps.mean() + np.array([0, -margin, margin])).tolist())


def _logs(repeats: Sequence[CellResult], factor: str = "ess_per_second") -> np.ndarray:
    return np.log([cell.efficiency[factor] for cell in repeats])
