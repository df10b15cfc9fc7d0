"""Prior sensitivity by power-scaling (Kallioinen et al. 2024), and what it means for each slope."""

import math
import warnings
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.core.arrays import Floats
from harness.models.classifier import Classifier
from harness.models.problem import Problem

if TYPE_CHECKING:
    from harness.core.posterior import Posterior

# ArviZ's defaults: the two powers, and the sensitivity that counts.
POWERS = (0.99, 1.01)
SENSITIVE = 0.05
# ArviZ sees a conflict wherever prior and data both matter, which holds for most priors that are
# right. So the data's own estimate must also lie this many standard deviations from the prior.
CONFLICT_Z = 2.5
# A prior decides if it gives this share of the posterior's precision. A named prior is meant to
# matter, and any other to be too wide to.
NAMED_SHARE, DEFAULT_SHARE = 0.75, 0.25
_GREATEST_SHARE = 0.95  # Beyond it, Monte Carlo error hides what the data add.
_NAMES_SHOWN = 4
_CONFLICT_ADVICE = (
    "Check the prior's sign and units, widen it, or fit without it to see what the data say."
)
_NAMED_ADVICE = "Sweep its sd in model.priors, or fit without it, to see what the data say."

# Parameter name → `prior`, `likelihood` and `finding`, which is "conflict", "decides" or None.
Sensitivity = dict[str, dict[str, Any]]


def prior_sensitivity(problem: Problem, posterior: "Posterior", overcount: float) -> Sensitivity:
    """`overcount` is how many times the weights overstate the information in the rows."""
    from arviz_stats.base import array_stats as arviz

    model, points = problem.model, posterior.points()
    scalars = posterior.only(problem.reported).scalars()
    draws = np.stack(list(scalars.values()))
    own = posterior.stats.get("log_density")
    density = problem.log_density(points) if own is None else own.to_numpy().ravel()

    def sensitivity(terms: Floats) -> Floats:
        terms = terms.reshape(draws.shape[1:])
        if np.ptp(terms) < 1e-9:
            return np.zeros(len(draws))
        logs = (arviz.power_scale_lw(terms - terms.mean(), power, axis=(0, 1)) for power in POWERS)
        lower, upper = (np.broadcast_to(np.exp(each), draws.shape) for each in logs)
        return arviz.power_scale_sense(draws, lower, upper, *POWERS)

    try:
        with warnings.catch_warnings(action="ignore"):
            prior = sensitivity(model.top_prior(points))
            likelihood = sensitivity(density - model.log_prior(points))
    except ValueError:  # Too few different draws to smooth.
        return {}
    if not np.isfinite([prior, likelihood]).all():  # Stuck chains.
        return {}
    found: Sensitivity = {
        name: {"prior": float(prior[at]), "likelihood": float(likelihood[at]), "finding": None}
        for at, name in enumerate(scalars)
    }
    normals, named = model.normal_priors(), model.named_coefficients()
    for name in model.log_odds_ratios(problem.features) or list(found):
        row, (_, mean, sd) = found[name], normals.get(name, (None, 0, 0))
        if row["prior"] < SENSITIVE:
            continue
        if not sd:  # A shared prior is meant to matter, but not more than the data.
            row["finding"] = "decides" if row["likelihood"] < SENSITIVE else None
            continue
        share, z = _against(scalars[name], mean, sd, overcount)
        if abs(z) > CONFLICT_Z:
            row["finding"] = "conflict"
        elif share > (NAMED_SHARE if name in named else DEFAULT_SHARE):
            row["finding"] = "decides"
    return found


def _against(draws: Floats, mean: float, sd: float, overcount: float) -> tuple[float, float]:
    """The prior's share of the precision; and the z between it and the likelihood, if normal."""
    share = min(float(draws.var()) / sd**2, _GREATEST_SHARE)
    gap, variance = (draws.mean() - mean) / (1 - share), sd**2 * share / (1 - share)
    return share, float(gap / math.sqrt(sd**2 + overcount * variance))


def sensitivity_warnings(found: Sensitivity, model: Classifier) -> list[str]:
    """`model` is the problem's own, which knows its features."""
    named, groups = model.named_coefficients(), defaultdict(list)
    for name, row in sorted(found.items(), key=lambda item: -item[1]["prior"]):
        if row["finding"] == "conflict":
            groups["prior and data conflict over", _CONFLICT_ADVICE].append(name)
        elif row["finding"]:
            advice = _NAMED_ADVICE if name in named else model.prior_advice()
            groups["prior largely decides", advice].append(name)
    return [f"{what} {_listed(names)}. {advice}" for (what, advice), names in groups.items()]


def _listed(names: list[str]) -> str:
    more = len(names[_NAMES_SHOWN:])
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more} more" * bool(more)
