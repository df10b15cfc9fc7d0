import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.analysis.net_benefit import THRESHOLDS, net_benefits, treat_all
from tests.support import as_scored


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_it_is_true_alarms_less_false_ones_at_the_thresholds_odds(seed, classes):
    rng = np.random.default_rng(seed)
    y, weight = rng.integers(classes, size=30), rng.uniform(0, 2, 30)
    scored = as_scored(y, rng.dirichlet(np.ones(classes), 30), weight=weight)
    for cut, found in enumerate(net_benefits(scored).values()):
        calls = scored.above[:, cut] > THRESHOLDS[:, None]
        worth = np.where(y > cut, 1, -(THRESHOLDS / (1 - THRESHOLDS))[:, None])
        assert found[:-1] == pytest.approx((calls * worth) @ weight / weight.sum())
        assert found[-1] == pytest.approx(np.average(y > cut, weights=weight))


def test_a_model_that_calls_everything_treats_all():
    [found] = net_benefits(as_scored([0, 0, 0, 1], [[0, 1]] * 4)).values()
    assert found[:-1] == pytest.approx(treat_all(0.25))
