"""Net benefit (Vickers and Elkin 2006): TP/n - FP/n · t/(1 - t), for calls made above risk t."""

import numpy as np
from scipy.special import expit

from harness.analysis.decisions import Scored, Split
from harness.core.arrays import Floats

# Evenly spaced in log odds, so that a rare class has as many as a common one. Stored replicates
# hold a value for each.
THRESHOLDS = expit(np.linspace(-8, 3, 111))


def net_benefits(scored: Scored) -> dict[str, Floats]:
    """At each of `THRESHOLDS`, by the prefix of a cut or an endpoint. The prevalence comes last."""
    return {
        endpoint + cut: _curve(split, rows.weight / rows.weight.sum())
        for endpoint, rows in scored.by_endpoint().items()
        for cut, split in rows.splits().items()
    }


def treat_all(prevalence: float) -> Floats:
    return prevalence - (1 - prevalence) * THRESHOLDS / (1 - THRESHOLDS)


def _curve(split: Split, share: Floats) -> Floats:
    passed = np.searchsorted(THRESHOLDS, split.probability)
    true, false = (
        np.bincount(passed, share * kind, len(THRESHOLDS) + 1)[::-1].cumsum()[::-1]
        for kind in (split.truth, ~split.truth)
    )
    return np.append(true[1:] - false[1:] * THRESHOLDS / (1 - THRESHOLDS), true[0])
