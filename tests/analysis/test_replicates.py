from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import t

from harness.analysis.replicates import Estimate, estimate, summarise_family


def setting(weighting, values):
    rows = [
        {"status": "failed"} if v is None else {"status": "ok", "auc": v, "mean:tau[a/b]": 2}
        for v in values
    ]
    return SimpleNamespace(weighting=weighting, replicates=rows)


def test_changes_are_paired_by_replicate_and_a_failure_costs_only_its_own_pair():
    cells = [setting("smote", [0.6, 0.8, None, 0.5]), setting("none", [0.5, None, 0.9, 0.2])]
    baseline, other = summarise_family(cells)
    assert baseline.cell.weighting == "none" and other.counts == {"ok": 3, "noisy": 0, "failed": 1}
    change = other.differences["auc"]
    assert (change.mean, change.mcse, change.count) == pytest.approx((0.2, 0.1, 2))
    assert list(other.metrics) == ["auc"] and list(other.estimates("mean")) == ["tau[a/b]"]


def test_one_replicate_has_no_error_and_none_has_no_mean():
    assert estimate(np.array([3, np.nan])) == Estimate(3, 3, None, 1)
    assert estimate(np.array([np.nan])) == Estimate(None, None, None, 0)


@pytest.mark.parametrize("replicates", [3, 50])
def test_the_monte_carlo_error_is_the_means_standard_error(replicates):
    found = [estimate(row) for row in np.random.default_rng(0).normal(size=(2000, replicates))]
    held = np.mean([abs(e.mean) < t.ppf(0.975, replicates - 1) * e.mcse for e in found])
    assert held == pytest.approx(0.95, abs=0.015)
