"""What a fit shows of its priors: how much they matter, and each named one beside its posterior."""

from typing import Any

import numpy as np

from harness.analysis.sensitivity import Sensitivity, prior_sensitivity
from harness.core.posterior import Posterior
from harness.execution.study import Study

_POINTS_A_CURVE = 64


def sensitivity_of(study: Study, posterior: Posterior) -> Sensitivity:
    problem = study.problem
    factors = study.class_factors(study.rows, problem.class_totals)
    # A row of weight w, or w copies of one, adds w² to the score's variance and w to the precision.
    each = problem.weights * (factors[problem.y] if study.resamples else 1)
    overcount = float(problem.weights @ each / problem.weights.sum())
    return prior_sensitivity(problem, posterior, max(1, overcount))


def named_curves(study: Study, posterior: Posterior) -> dict[str, dict[str, Any]]:
    """By parameter: the prior's `mean` and `sd`, and the posterior `density` at each `value`.

    All are in the predictor's own units.
    """
    if not (named := study.problem.model.named_coefficients()):
        return {}
    from scipy.stats import gaussian_kde

    scalars, found = posterior.only(study.problem.reported).scalars(), {}
    for name, (feature, mean, sd) in named.items():
        unit = study.coding.units[feature]
        if np.ptp(draws := scalars[name].ravel() / unit) > 0:
            values = np.linspace(draws.min(), draws.max(), _POINTS_A_CURVE)
            curve = {"value": values.tolist(), "density": gaussian_kde(draws)(values).tolist()}
            found[name] = {"mean": mean / unit, "sd": sd / unit, **curve}
    return found
