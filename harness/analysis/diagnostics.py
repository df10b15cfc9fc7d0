"""Posterior summaries with their Monte Carlo errors, and whether the chains can be trusted."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from harness.core.arrays import Floats

if TYPE_CHECKING:
    from harness.core.posterior import Posterior

MAX_R_HAT = 1.01
MIN_ESS = 400
INTERVAL = (0.025, 0.975)

# Parameter name → statistic → value.
Summary = dict[str, dict[str, float]]


def summarise(posterior: "Posterior", *, errors: bool = True) -> Summary:
    """`lower` and `upper` bound the 95% interval; `q5` and `q95` serve the agreement rule."""
    from arviz_stats.base import array_stats as arviz

    scalars = posterior.scalars()
    draws = np.stack(list(scalars.values()))
    flat = draws.reshape(len(draws), -1)
    quantiles = np.quantile(flat, [INTERVAL[0], 0.05, 0.5, 0.95, INTERVAL[1]], axis=1)
    # arviz-stats 0.8 takes the sd's error from the draws' effective size, which flatters it.
    squares = (draws - draws.mean(axis=(1, 2), keepdims=True)) ** 2
    # Stuck chains divide by zero. The NaN that results is reported by `chain_faults`.
    with warnings.catch_warnings(action="ignore"):
        columns: dict[str, Floats] = {
            "mean": flat.mean(axis=1),
            "sd": flat.std(axis=1, ddof=1),
            **dict(zip(("lower", "q5", "median", "q95", "upper"), quantiles, strict=True)),
        }
        if errors:
            columns |= {
                "mcse_mean": arviz.mcse(draws, method="mean"),
                "mcse_sd": arviz.mcse(squares, method="mean") / (2 * flat.std(axis=1)),
                "mcse_q5": arviz.mcse(draws, method="quantile", prob=0.05),
                "mcse_q95": arviz.mcse(draws, method="quantile", prob=0.95),
            }
        columns |= {
            "ess_bulk": arviz.ess(draws, method="bulk"),
            "ess_tail": arviz.ess(draws, method="tail", prob=(0.05, 0.95)),
            "r_hat": arviz.rhat(draws),
        }
    return {
        name: {statistic: float(values[i]) for statistic, values in columns.items()}
        for i, name in enumerate(scalars)
    }


def diagnose(posterior: "Posterior", summary: Summary, max_treedepth: int) -> dict[str, float]:
    def column(statistic: str) -> Floats:
        return np.array([row[statistic] for row in summary.values()])

    stats = posterior.stats
    found = {
        "max_r_hat": column("r_hat").max(),
        "min_ess_bulk": column("ess_bulk").min(),
        "min_ess_tail": column("ess_tail").min(),
        "divergences": stats["diverging"].to_numpy().sum(),
    }
    if "tree_depth" in stats:
        found["treedepth_hits"] = (stats["tree_depth"].to_numpy() >= max_treedepth).sum()
    if "n_steps" in stats:
        found["gradients"] = stats["n_steps"].to_numpy().sum()
    return {name: float(value) for name, value in found.items()}


def chain_faults(diagnostics: Mapping[str, float]) -> list[str]:
    """Why these chains cannot be trusted. Empty if they can."""
    faults = []
    r_hat = diagnostics["max_r_hat"]
    ess = np.min([diagnostics["min_ess_bulk"], diagnostics["min_ess_tail"]])
    if np.isnan(r_hat):
        faults.append("R-hat is undefined (one chain, or stuck chains)")
    elif r_hat > MAX_R_HAT:
        faults.append(f"R-hat {r_hat:.3f} is above {MAX_R_HAT}")
    if not ess >= MIN_ESS:
        faults.append(f"effective sample size {ess:.0f} is under {MIN_ESS}")
    if diagnostics["divergences"]:
        faults.append(f"{diagnostics['divergences']:.0f} divergent transitions")
    return faults
