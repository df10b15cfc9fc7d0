from dataclasses import replace

import numpy as np
import pytest

from harness.core.sampler import Sampler
from harness.execution.cache import Cache
from harness.execution.runner import Runner
from harness.models.logistic import Model
from tests.fake.fake_backend import Fake
from tests.support import small_problem

PROBLEM, SAMPLER = small_problem(), Sampler(draws=50)


@pytest.fixture(scope="module")
def runner():
    with Runner(Fake()) as runner:
        yield runner


def test_a_cached_fit_is_the_same_fit_and_is_marked(runner, tmp_path):
    first, second = (runner.fit(PROBLEM, SAMPLER, Cache(tmp_path)) for _ in range(2))
    assert (first.cached, second.cached) == (False, True)
    assert second.posterior.draws.equals(first.posterior.draws)
    assert (second.parameters, second.timings) == (first.parameters, first.timings)


@pytest.mark.parametrize("suffix", [".nc", ".json"])
def test_a_truncated_file_is_noticed_and_refitted(runner, tmp_path, suffix):
    cache = Cache(tmp_path)
    runner.fit(PROBLEM, SAMPLER, cache)
    (path,) = cache.folder.glob(f"*{suffix}")
    path.write_bytes(path.read_bytes()[:-20])
    assert [runner.fit(PROBLEM, SAMPLER, cache).cached for _ in range(2)] == [False, True]


def test_truncated_predictions_count_as_absent(tmp_path):
    cache = Cache(tmp_path)
    cache.save_arrays("key", {"a": np.arange(100)}, {"fits": 2})
    assert cache.load_arrays("key")[1] == {"fits": 2}
    path = cache.folder / "key.npz"
    path.write_bytes(path.read_bytes()[:500])
    assert cache.load_arrays("key") is None


def test_all_that_decides_a_fit_is_in_its_key(runner, tmp_path, monkeypatch):
    problems = [
        PROBLEM,
        replace(PROBLEM, x=PROBLEM.x + 1e-12),
        replace(PROBLEM, y=1 - PROBLEM.y),
        replace(PROBLEM, weights=np.ones(60)),
        replace(PROBLEM, features=("a", "b")),
        replace(PROBLEM, model=Model(beta_sd=9)),
        replace(PROBLEM, model=Model(prior="shrinkage")),
    ]
    keys = [runner.key(problem, SAMPLER) for problem in problems]
    changes = {"seed": 2, "chains": 3, "warmup": 9, "draws": 51, "max_treedepth": 9}
    for name, value in (changes | {"target_accept": 0.9}).items():
        keys.append(runner.key(PROBLEM, replace(SAMPLER, **{name: value})))
    keys.append(Runner(Fake(stream=1)).key(PROBLEM, SAMPLER))
    monkeypatch.setattr(Fake, "versions", lambda self: {"fake": "2"})
    monkeypatch.setattr(Fake, "sources", lambda self: [tmp_path / "program"])
    for text in ("a", "b"):
        (tmp_path / "program").write_text(text)
        keys.append(Runner(Fake()).key(PROBLEM, SAMPLER))
    monkeypatch.setattr(Fake, "versions", lambda self: {"fake": "3"})
    keys.append(Runner(Fake()).key(PROBLEM, SAMPLER))
    assert len(set(keys)) == len(keys)


def test_a_wrong_density_is_never_cached(tmp_path):
    with Runner(Fake(fault="density")) as runner:
        fits = [runner.fit(PROBLEM, SAMPLER, Cache(tmp_path)) for _ in range(2)]
    assert fits[0].density_residual > 1e-9 and not fits[1].cached
