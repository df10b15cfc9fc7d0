"""Helpers that several test modules share."""

import os

import numpy as np
import pytest

from harness.core.model import Model
from harness.core.problem import Problem
from harness.core.weights import InverseFrequency


def need(backend):
    """Skip unless the backend can run; fail if WLBENCH_REQUIRE names it."""
    reason = backend.why_unavailable()
    if reason and backend.name in os.environ.get("WLBENCH_REQUIRE", "").split(","):
        pytest.fail(f"{backend.name} is required, but unavailable: {reason}")
    if reason:
        pytest.skip(f"{backend.name} is unavailable: {reason}")
    return backend


def small_problem(n_classes=2, prior="normal", rows=60, features=2, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, features))
    latent = x @ np.linspace(1, -0.5, features) + rng.logistic(size=rows)
    y = np.searchsorted(np.quantile(latent, np.linspace(0.5, 1, n_classes + 1)[1:-1]), latent)
    return Problem(
        x=x,
        y=y,
        weights=InverseFrequency().row_weights(y, n_classes),
        n_classes=n_classes,
        features=tuple(f"x{i + 1}" for i in range(features)),
        model=Model(prior=prior),
    )
