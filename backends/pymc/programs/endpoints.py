"""Logistic regressions of several endpoints, pooled or separate. endpoints.stan explains z."""

from collections.abc import Collection

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ._logistic import Data, weighted_answers


def arrays(data: Data) -> Data:
    """A compound's features come once for each endpoint. One product serves them all."""
    x, compound = np.unique(data["x"], axis=0, return_inverse=True)
    place = compound.ravel() * data["E"] + data["endpoint"] - 1
    return {**data, "x": x, "place": place, "sign": 2.0 * data["y"] - 1, "weight": data["w"]}


def define(data: Data, parameters: Collection[str]) -> None:
    shape = (data["D"], data["E"])
    if "tau" in parameters:
        shared = pm.Normal("shared", data["prior_mean"], data["prior_sd"])
        tau = pm.HalfNormal("tau", data["tau_sd"], shape=shape[:1])
        stretch = pt.sqrt(1 + (tau / data["noise_sd"]) ** 2)
        z = pm.Normal("z", 0, stretch[:, None], shape=shape)
        beta = shared[:, None] + (tau / stretch)[:, None] * z
    else:
        z = pm.Normal("z", 0, 1, shape=shape)
        beta = data["prior_mean"][:, None] + data["prior_sd"][:, None] * z
    intercept = pm.Normal("intercept", 0, data["intercept_sd"], shape=shape[1:])
    logits = intercept + data["x"] @ beta
    pm.Potential("likelihood", weighted_answers(data, logits.ravel()[data["place"]]))
