"""Ordinal logistic regression with a weighted likelihood.

On the log scale, since `pm.OrderedLogistic` subtracts probabilities, and is -inf far out:
P(y = k) = σ(c[k] - η) σ(η - c[k-1]) (1 - exp(c[k-1] - c[k])), and the last factor is the same
for every row of a middle class.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ._logistic import Data, linear_predictor, weighted_answers


def arrays(data: Data) -> Data:
    """What becomes `pm.Data`. A row answers no at the cut above it, and yes at the cut below."""
    y, weights, classes = data["y"] - 1, data["w"], data["K"]
    no, yes = np.flatnonzero(y < classes - 1), np.flatnonzero(y > 0)
    row = np.concatenate([no, yes])
    return {
        **data,
        "row": row,
        "cut": np.concatenate([y[no], y[yes] - 1]),
        "sign": np.repeat([-1.0, 1.0], [len(no), len(yes)]),
        "weight": weights[row],
        "middle_weight": np.bincount(y, weights, classes)[1:-1],
    }


def define(data: Data, parameters: Collection[str]) -> None:
    """Add the variables to the current model."""
    observe(data, linear_predictor(data, parameters))


def observe(data: Data, eta: Any) -> None:
    shape, transform = (data["middle_weight"].shape[0] + 1,), pm.distributions.transforms.ordered
    cutpoint = pm.Normal("cutpoint", 0, data["cutpoint_sd"], shape=shape, transform=transform)
    answers = weighted_answers(data, eta[data["row"]] - cutpoint[data["cut"]])
    widths = pt.sum(data["middle_weight"] * pt.log1mexp(cutpoint[:-1] - cutpoint[1:]))
    pm.Potential("likelihood", answers + widths)
