"""Probit regression with a weighted likelihood. wlbench supplies the table and its weights."""

from typing import Any

import pymc as pm


def make_model(data: dict[str, Any]) -> pm.Model:
    with pm.Model() as model:
        intercept = pm.Normal("intercept", 0, 5)
        beta = pm.Normal("beta", 0, 2.5, shape=data["D"])
        eta = intercept + pm.math.dot(data["x"], beta)
        rows = pm.logcdf(pm.Normal.dist(), (2 * data["y"] - 1) * eta)
        pm.Potential("likelihood", pm.math.sum(data["w"] * rows))
    return model
