"""Helpers that several test modules share."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from harness.analysis.decisions import Scored
from harness.core.parameters import constrain
from harness.models.logistic import Model
from harness.models.problem import Problem
from harness.models.weightings import InverseFrequency

CASES = Path(__file__).parent / "cases"  # small made-up tables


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


def random_points(problem, count, seed=0, scale=1.0):
    rng = np.random.default_rng(seed)
    free = {k: rng.normal(0, scale, (count, *s)) for k, s in problem.shapes.items()}
    return constrain(problem.parameters, free)


def as_scored(y, probabilities, threshold=0.5, unit=None, weight=None):
    """Scores for rows whose class probabilities are known exactly."""
    y, probabilities = np.asarray(y), np.asarray(probabilities, dtype=float)
    above = np.clip(1 - probabilities.cumsum(axis=1)[:, :-1], 0, 1)
    nothing = np.zeros(len(y))
    return Scored(
        probabilities=probabilities,
        lower=probabilities,
        upper=probabilities,
        above=above,
        severity=nothing,
        severity_sd=nothing,
        ids=np.arange(len(y)).astype(str),
        endpoint=np.full(len(y), ""),
        y=y,
        unit=np.arange(len(y)) if unit is None else unit,
        weight=np.ones(len(y)) if weight is None else np.asarray(weight, dtype=float),
        rank=nothing + np.nan,
        prevalence=above,
        pareto_k=nothing,
        scores=above,
        thresholds=np.full_like(above, threshold),
    )


def assay_frame(rows, seed=0):
    """Three predictors, and the endpoints a, b and c. The last two have gaps."""
    rng = np.random.default_rng(seed)
    dose, logp = rng.normal(50, 10, rows).round(3), rng.normal(2, 1, rows).round(3)
    frame = pd.DataFrame({"dose": dose, "logp": logp, "site": np.resize(["A", "B", "C"], rows)})
    for name, share in {"a": 0.2, "b": 0.15, "c": 0.3}.items():
        latent = pd.Series(0.05 * dose + 1.2 * logp + rng.logistic(size=rows))
        latent = latent.where((rng.uniform(size=rows) > 0.25) | (name == "a"))
        frame[name] = (latent > latent.quantile(1 - share)).astype("Int64").where(latent.notna())
    return frame
