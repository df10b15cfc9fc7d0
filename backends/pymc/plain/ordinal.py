"""The weighted ordinal model written the plain way: a `Potential` of a built-in distribution."""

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
    cuts, ordered = (data["K"] - 1,), pm.distributions.transforms.ordered
    cutpoint = pm.Normal("cutpoint", 0, data["cutpoint_sd"], shape=cuts, transform=ordered)
    rows = pm.OrderedLogistic.dist(data["x"] @ beta, cutpoint)
    pm.Potential("likelihood", (data["w"] * pm.logp(rows, data["y"] - 1)).sum())
