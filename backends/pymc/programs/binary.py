"""Logistic regression with a weighted likelihood."""

from collections.abc import Collection
from typing import Any

import pymc as pm

from ._logistic import Data, linear_predictor, weighted_answers


def arrays(data: Data) -> Data:
    """What becomes `pm.Data`."""
    return {**data, "sign": 2.0 * data["y"] - 1, "weight": data["w"]}


def define(data: Data, parameters: Collection[str]) -> None:
    """Add the variables to the current model."""
    observe(data, linear_predictor(data, parameters))


def observe(data: Data, eta: Any) -> None:
    intercept = pm.Normal("intercept", 0, data["intercept_sd"])
    pm.Potential("likelihood", weighted_answers(data, intercept + eta))
