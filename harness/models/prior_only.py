"""Posteriors that are known because every weight is zero, so that they are the prior."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from harness.core.arrays import Floats
from harness.models.classifier import Classifier, KnownPosterior

Row = dict[str, float]
Summary = dict[str, Row]

# Equally likely values of each, for averaging over a scale.
_LEVELS = (np.arange(400) + 0.5) / 400
HALF_NORMAL = ndtri((1 + _LEVELS) / 2)
HALF_CAUCHY = np.tan(np.pi / 2 * _LEVELS)


def known(
    model: Classifier, n_classes: int, summary: Callable[[], Summary]
) -> dict[str, KnownPosterior]:
    """On one feature, called x1."""
    from harness.models.problem import Problem

    problem = Problem(
        x=np.ones((n_classes, 1)),
        y=np.arange(n_classes),
        weights=np.zeros(n_classes),
        n_classes=n_classes,
        features=("x1",),
        model=model,
    )
    return {"no data": KnownPosterior(problem, summary)}


def normals(sds: Floats | float, mean: float = 0) -> Row:
    """An equal mixture of normals about one mean."""
    from scipy.optimize import brentq

    reach = brentq(lambda at: np.mean(ndtr(at / sds)) - 0.95, 0, 2 * np.max(sds))
    sd = float(np.sqrt(np.mean(np.square(sds))))
    return {"mean": mean, "sd": sd, "q5": mean - reach, "q95": mean + reach}


def half_normal(sd: float) -> Row:
    return _row(sd, np.sqrt(2 / np.pi), np.sqrt(1 - 2 / np.pi), *ndtri([0.525, 0.975]))


def of_cuts(n_classes: int, intercept_sd: float, cutpoint_sd: float) -> Summary:
    """For two classes, or three, whose cutpoints are the lesser and the greater of two normals."""
    if n_classes == 2:
        return {"intercept": normals(intercept_sd)}
    mean, sd, (low, high) = np.pi**-0.5, np.sqrt(1 - 1 / np.pi), ndtri(np.sqrt([0.05, 0.95]))
    return {
        "cutpoint[1]": _row(cutpoint_sd, -mean, sd, -high, -low),
        "cutpoint[2]": _row(cutpoint_sd, mean, sd, low, high),
    }


def _row(scale: float, *values: float) -> Row:
    names = ("mean", "sd", "q5", "q95")
    return {name: float(scale * value) for name, value in zip(names, values, strict=True)}
