"""Many trials, and the rates that they show."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.error_rates.resampler import resample
from benchmarks.error_rates.scenarios import Scenario
from benchmarks.error_rates.trial import Record, trial
from harness.execution.sampled import Sampled
from harness.models.problem import Problem

# A metric that has an interval in fewer data sets than this has no rate worth the name.
MIN_INTERVALS = 20
SEED = 2
_ROUNDING = 1e-9


def simulate(scenario: Scenario, fit: Callable[[Problem], Sampled] | None = None) -> pd.DataFrame:
    """A data set depends on its number, and not on how many there are or on what fits them."""
    stream = zlib.crc32(repr((scenario.rows, scenario.features, scenario.groups)).encode())
    records: list[Record] = []
    for number in range(scenario.datasets + scenario.more_fits):
        rng = np.random.default_rng([SEED, stream, number])
        chosen = scenario if number < scenario.datasets else replace(scenario, schemes=())
        records += trial(chosen, rng, fit or partial(resample, rng=rng))
    return pd.DataFrame(records)


def by_metric(records: pd.DataFrame) -> pd.DataFrame:
    """For each scheme, threshold and metric: rates among the data sets that got an interval."""
    changes = records[records.kind == "change"].astype({"lower": float, "upper": float})
    given = changes.lower.notna() & changes.truth.notna()
    holds = changes.truth.between(changes.lower - _ROUNDING, changes.upper + _ROUNDING)
    each = changes.assign(
        given=given,
        covers=holds.astype(float).where(given),
        false_star=changes.star.astype(float).where(given & (changes.truth.abs() < _ROUNDING)),
        gain=changes.lower > 0,
    ).groupby(["scheme", "threshold", "metric"], sort=False)
    rates = each[["given", "covers", "false_star", "gain"]].mean()
    counts = each[["covers", "false_star"]].count()
    return rates.assign(**rates[counts.columns].where(counts >= MIN_INTERVALS))


def of_changes(records: pd.DataFrame) -> pd.DataFrame:
    """For each scheme, the worst rate of any metric at either threshold."""
    rates = by_metric(records)
    schemes = rates.groupby("scheme", sort=False)
    sensitivity = rates.query("threshold == '0.5' and metric.str.endswith('sensitivity')")
    last_cut = sensitivity.groupby("scheme").last()
    return pd.DataFrame(
        {
            "given": last_cut.given,
            "false stars": schemes.false_star.max(),
            "least coverage": schemes.covers.min(),
            "mean coverage": schemes.covers.mean(),
            "gain found": last_cut.gain,
        }
    ).reindex(list(schemes.groups))


def of_fits(records: pd.DataFrame) -> pd.DataFrame:
    if not (records.kind == "fit").any():
        return pd.DataFrame()
    fits = records[records.kind == "fit"].astype({"warned": float})
    fits = fits.assign(unwarned=fits.sandwich.where(fits.warned == 0))
    each = fits.groupby("weighting")
    rates = each[["posterior", "sandwich", "warned", "unwarned", "worst risk"]].mean()
    return rates.assign(unwarned=rates.unwarned.where(each.unwarned.count() >= MIN_INTERVALS))


def of_areas(records: pd.DataFrame) -> pd.DataFrame:
    areas = records[records.kind == "auc"]
    return areas.filter(like=", ").groupby(areas.scheme).mean()
