"""The weighted models written the plain way: a `Potential` of a built-in distribution."""

from typing import Any

import numpy as np
import pymc as pm

import wlbench


def data(problem: wlbench.Problem) -> dict[str, np.ndarray]:
    scales = {name: np.array(sd) for name, sd in problem.model.scales.items()}
    cuts = np.array(problem.n_classes - 1)
    return {"x": problem.x, "y": problem.y, "w": problem.weights, "cuts": cuts, **scales}


def define(data: dict[str, Any], likelihood: str, prior: str) -> None:
    shape = (data["x"].shape[1],)
    if prior == "normal":
        beta = pm.Normal("beta", 0, data["beta_sd"], shape=shape)
    else:
        mu = pm.Normal("mu", 0, data["mu_sd"])
        sigma = pm.HalfNormal("sigma", data["sigma_sd"])
        beta = pm.Laplace("beta", mu, sigma, shape=shape)
    eta = data["x"] @ beta
    if likelihood == "binary":
        intercept = pm.Normal("intercept", 0, data["intercept_sd"])
        rows = pm.Bernoulli.dist(logit_p=intercept + eta)
    else:
        ordered = pm.distributions.transforms.ordered
        cutpoint = pm.Normal(
            "cutpoint", 0, data["cutpoint_sd"], shape=(data["cuts"],), transform=ordered
        )
        rows = pm.OrderedLogistic.dist(eta, cutpoint)
    pm.Potential("likelihood", (data["w"] * pm.logp(rows, data["y"])).sum())
