"""The PyMC model. Every number reaches it as data, so one compilation serves every problem."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from .matvec import matvec

if TYPE_CHECKING:
    from harness.core.problem import Problem

Arrays = dict[str, NDArray[Any]]
Tensors = Mapping[str, Any]


def data(problem: "Problem") -> Arrays:
    """What becomes `pm.Data`. Each row's label is put as answers to "is it above this cut?".

    A binary row answers once. An ordinal row of class k answers no at the cut above k and yes
    at the cut below it, where those exist. `sign` is 1 for yes and -1 for no.
    """
    y, weights = problem.y, problem.weights
    arrays = {"x": problem.x} | {name: np.array(sd) for name, sd in problem.model.scales.items()}
    if problem.likelihood == "binary":
        return arrays | {"sign": 2.0 * y - 1, "weight": weights}
    no, yes = np.flatnonzero(y < problem.n_classes - 1), np.flatnonzero(y > 0)
    row = np.concatenate([no, yes])
    return arrays | {
        "row": row,
        "cut": np.concatenate([y[no], y[yes] - 1]),
        "sign": np.repeat([-1.0, 1.0], [len(no), len(yes)]),
        "weight": weights[row],
        "middle_weight": np.bincount(y, weights, problem.n_classes)[1:-1],
    }


def define(data: Tensors, likelihood: str, prior: str) -> None:
    """Add the variables to the current model."""
    eta = matvec(data["x"], coefficients(data, prior))
    if likelihood == "binary":
        intercept = pm.Normal("intercept", 0, data["intercept_sd"])
        pm.Potential("likelihood", weighted_answers(data, intercept + eta))
    else:
        pm.Potential("likelihood", ordinal_likelihood(data, eta, cutpoints(data)))


def coefficients(data: Tensors, prior: str) -> Any:
    shape = (data["x"].shape[1],)
    if prior == "normal":
        return pm.Normal("beta", 0, data["beta_sd"], shape=shape)
    mu = pm.Normal("mu", 0, data["mu_sd"])
    sigma = pm.HalfNormal("sigma", data["sigma_sd"])
    return pm.Laplace("beta", mu, sigma, shape=shape)


def cutpoints(data: Tensors) -> Any:
    shape, transform = (data["middle_weight"].shape[0] + 1,), pm.distributions.transforms.ordered
    return pm.Normal("cutpoint", 0, data["cutpoint_sd"], shape=shape, transform=transform)


def ordinal_likelihood(data: Tensors, eta: Any, cutpoint: Any) -> Any:
    """On the log scale: `pm.OrderedLogistic` subtracts probabilities, and is -inf far out.

    P(y = k) = σ(c[k] - η) σ(η - c[k-1]) (1 - exp(c[k-1] - c[k])), and the last factor is the
    same for every row of a middle class.
    """
    answers = weighted_answers(data, eta[data["row"]] - cutpoint[data["cut"]])
    return answers + pt.sum(data["middle_weight"] * pt.log1mexp(cutpoint[:-1] - cutpoint[1:]))


def weighted_answers(data: Tensors, logit: Any) -> Any:
    return pt.sum(data["weight"] * log_sigmoid(data["sign"] * logit))


def log_sigmoid(z: Any) -> Any:
    """`-pt.softplus(-z)` in a form whose value and gradient share one exponential.

    The halves keep PyTensor from rewriting the logarithm as `log1p`, which is far slower.
    """
    size = pt.abs(z)
    return (z - size) / 2 - pt.log(0.5 + 0.5 * pt.exp(-size)) - np.log(2)
