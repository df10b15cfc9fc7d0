from types import SimpleNamespace

import numpy as np
import pytest

from harness.analysis.races import race


def entrants(speeds, sweep="one", seeds=True):
    """From backends × repeats of ESS/s."""
    return [
        [
            SimpleNamespace(
                backend=backend,
                sweep_id=sweep,
                config={"repeat": repeat},
                fit_key=(backend, repeat * seeds),
                efficiency={"ess_per_second": speed},
            )
            for repeat, speed in enumerate(row)
        ]
        for backend, row in enumerate(speeds)
    ]


def winners(true, repeats, noise):
    """Of 1,000 races on a machine that drifts, and that slows some fits by up to 3 times."""
    rng = np.random.default_rng(0)
    shape = (1000, len(true), repeats)
    disturbed = rng.uniform(1, 3, shape) ** (rng.random(shape) < 0.05)
    drift = rng.lognormal(0, 0.5, (1000, 1, repeats))
    speeds = np.array(true)[:, None] * rng.lognormal(0, noise, shape) * drift / disturbed
    races = (race(entrants(each)) for each in speeds)
    return [found.first[0].backend for found in races if found.verdict == "winner"]


@pytest.mark.parametrize("repeats", [3, 5])
@pytest.mark.parametrize("backends", [2, 4])
def test_equal_backends_seldom_have_a_winner(backends, repeats):
    assert len(winners([1] * backends, repeats, noise=0.3)) <= 65  # 5%, and two standard errors


def test_a_backend_that_is_twice_as_fast_is_found_through_drift():
    found = winners([1, 2], repeats=5, noise=0.1)
    assert set(found) == {1} and len(found) > 700


def test_a_winner_beats_every_other_and_not_only_the_runner_up():
    found = race(entrants([[20, 20.1, 20.2], [15, 15, 15], [1, 40, 2]]))
    assert (found.verdict, found.second[0].backend) == ("too close to call", 2)


def test_a_steady_but_small_lead_is_too_close():
    assert race(entrants([[105, 105.1, 105], [100] * 3])).verdict == "too close to call"


def test_timings_that_are_few_or_not_interleaved_or_share_a_seed_cannot_tell():
    fast, slow = [[9, 9.1, 9.2]], [[1, 1, 1]]
    assert race(entrants(fast + slow)).verdict == "winner"
    for unfit in (
        entrants([[9, 9.1], [1, 1]]),
        entrants(fast) + entrants(slow, sweep="another"),
        entrants(fast + slow, seeds=False),
    ):
        assert race(unfit).verdict == "cannot tell" and race(unfit).lead.ratio > 9
