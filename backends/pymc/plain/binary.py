"""The weighted binary model written the plain way: a `Potential` of a built-in distribution."""

from typing import Any

import pymc as pm


def define(data: dict[str, Any], parameters: list[str]) -> None:
    shape = (data["D"],)
    if "sigma" in parameters:
        mu = pm.Normal("mu", 0, data["mu_sd"])
        sigma = pm.HalfNormal("sigma", data["sigma_sd"])
        beta = pm.Laplace("beta", mu, sigma, shape=shape)
    else:
        beta = pm.Normal("beta", 0, data["beta_sd"], shape=shape)
    intercept = pm.Normal("intercept", 0, data["intercept_sd"])
    rows = pm.Bernoulli.dist(logit_p=intercept + data["x"] @ beta)
    pm.Potential("likelihood", (data["w"] * pm.logp(rows, data["y"])).sum())
