"""Each batch's true potency varies about a common mean, and is measured several times."""

from typing import Any

import pymc as pm


def make_model(data: dict[str, Any]) -> pm.Model:
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 5)
        tau = pm.HalfCauchy("tau", 1)
        sigma = pm.Exponential("sigma", 1)
        z = pm.Normal("z", 0, 1, shape=data["J"])
        theta = pm.Deterministic("theta", mu + tau * z)
        pm.Normal("y", theta[data["batch"] - 1], sigma, observed=data["y"])
    return model
