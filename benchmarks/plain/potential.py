"""The plain PyMC model: a `Potential` of a built-in distribution, under PyMC's own NUTS."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from backends.pymc import PyMCBackend
from harness.core.model import Likelihood, Prior
from harness.core.problem import Problem

if TYPE_CHECKING:
    from backends.pymc.model import Arrays, Tensors


@dataclass
class PlainPyMC(PyMCBackend):
    nuts: Literal["nutpie", "pymc"] = "pymc"

    def model_data(self, problem: Problem) -> "Arrays":
        scales = {name: np.array(sd) for name, sd in problem.model.scales.items()}
        cuts = np.array(problem.n_classes - 1)
        return {"x": problem.x, "y": problem.y, "w": problem.weights, "cuts": cuts, **scales}

    def define_model(self, data: "Tensors", likelihood: Likelihood, prior: Prior) -> None:
        import pymc as pm

        from backends.pymc.model import coefficients

        eta = data["x"] @ coefficients(data, prior)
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
