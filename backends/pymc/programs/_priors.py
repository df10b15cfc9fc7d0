"""The coefficients under the priors that let some be named."""

from collections.abc import Collection
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from ._logistic import Data


def with_named(data: Data, parameters: Collection[str]) -> Any:
    """Normal, or under shrinkage Laplace, except where a coefficient has a prior of its own."""
    if "sigma" not in parameters:
        return pm.Normal("beta", data["prior_mean"], data["prior_sd"])
    mu = pm.Normal("mu", 0, data["mu_sd"])
    sigma = pm.HalfNormal("sigma", data["sigma_sd"])
    beta = pm.Flat("beta", shape=data["named"].shape)
    own = pm.logp(pm.Normal.dist(data["prior_mean"], data["prior_sd"]), beta)
    shrunk = pm.logp(pm.Laplace.dist(mu, sigma), beta)
    pm.Potential("prior", pt.sum(pt.where(data["named"], own, shrunk)))
    return beta


def horseshoe(data: Data) -> Any:
    shape = data["named"].shape
    scale = pm.HalfNormal("tau", data["tau_sd"]) * pm.HalfCauchy("lambda", 1, shape=shape)
    horseshoe_sd = scale / pt.sqrt(1 + (scale / data["slab_sd"]) ** 2)
    sd = pt.where(data["named"], data["prior_sd"], horseshoe_sd)
    return data["prior_mean"] + sd * pm.Normal("z", 0, 1, shape=shape)
