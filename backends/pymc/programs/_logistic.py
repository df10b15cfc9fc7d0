"""What `binary.py` and `ordinal.py` share.

Each row's label is put as answers to "is it above this cut?". `sign` is 1 for yes and -1 for no.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ._matvec import matvec

Data = Mapping[str, Any]


def linear_predictor(data: Data, parameters: Collection[str]) -> Any:
    shape = (data["x"].shape[1],)
    if "sigma" in parameters:
        mu = pm.Normal("mu", 0, data["mu_sd"])
        sigma = pm.HalfNormal("sigma", data["sigma_sd"])
        beta = pm.Laplace("beta", mu, sigma, shape=shape)
    else:
        beta = pm.Normal("beta", 0, data["beta_sd"], shape=shape)
    return matvec(data["x"], beta)


def weighted_answers(data: Data, logit: Any) -> Any:
    return pt.sum(data["weight"] * log_sigmoid(data["sign"] * logit))


def log_sigmoid(z: Any) -> Any:
    """`-pt.softplus(-z)` in a form whose value and gradient share one exponential.

    The halves keep PyTensor from rewriting the logarithm as `log1p`, which is far slower.
    """
    size = pt.abs(z)
    return (z - size) / 2 - pt.log(0.5 + 0.5 * pt.exp(-size)) - np.log(2)
