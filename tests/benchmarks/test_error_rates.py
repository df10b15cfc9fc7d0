"""The cases of `python -m benchmarks.error_rates` in which wrong claims come most easily."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from backends.stan import StanliBackend
from benchmarks.error_rates import rates
from benchmarks.error_rates.resampler import resample
from benchmarks.error_rates.scenarios import SCENARIOS
from harness.core.sampler import Sampler
from harness.execution.runner import Runner
from tests.support import need, small_problem


def simulate(name, datasets, *schemes, **changes):
    sizes = {"datasets": datasets, "more_fits": 0, "schemes": schemes}
    return rates.simulate(replace(SCENARIOS[name], **sizes | changes))


def test_leaving_one_out_of_noise_stars_no_area():
    records = simulate("13 in 100, 1 feature", 30, "loo")
    (auc,) = rates.of_areas(records).to_dict("records")
    assert auc["pooled, w"] - auc["pooled, none"] > 0.05
    assert auc["ranked, w"] == pytest.approx(auc["ranked, none"], abs=0.01)
    found = rates.by_metric(records).loc["loo", "0.5"]
    areas = found.loc[["auc", "pr_auc"]]
    intervals = (30 * areas.given).round()
    # No more stars than a true rate of 5% gives, 99 times in 100.
    assert ((areas.false_star * intervals).round() <= binom.ppf(0.99, intervals, 0.05)).all()
    assert (found.covers[["brier", "log_loss"]] >= 0.9).all()


def test_few_groups_get_no_star():
    found = rates.by_metric(simulate("8 groups", 3, "holdout", "kfold"))
    assert len(found) > 50 and not found.given.any() and not found.gain.any()


@pytest.mark.slow
def test_ordinary_data_get_intervals_that_cover_and_show_the_true_gain():
    (found,) = rates.of_changes(simulate("30 in 200", 20, "kfold", signal=1.5)).to_dict("records")
    assert found["given"] == 1 and found["gain found"] >= 0.9 and found["least coverage"] >= 0.9


@pytest.mark.parametrize(
    ("name", "changes"),
    [("13 in 100, 8 features", {}), ("40 groups", {"rows": 800, "shares": (0.9, 0.1)})],
)
def test_the_sandwich_covers_where_the_posterior_does_not(name, changes):
    found = rates.of_fits(simulate(name, 40, signal=1.5, **changes)).loc["weighted"]
    assert found.posterior < 0.8 and found.sandwich >= 0.9


@pytest.mark.parametrize("classes", [2, 3])
def test_the_resampler_draws_from_the_posterior(classes):
    problem = small_problem(classes)
    with Runner(need(StanliBackend())) as runner:
        nuts = runner.fit(problem, Sampler(warmup=300, draws=1000)).parameters
    ours = resample(problem, np.random.default_rng(0)).posterior.scalars()
    for name, right in nuts.items():
        # About four Monte Carlo errors of 400 draws.
        assert ours[name].mean() == pytest.approx(right["mean"], abs=0.2 * right["sd"])
        assert ours[name].std() == pytest.approx(right["sd"], rel=0.15)
