from dataclasses import replace

import numpy as np
import pytest

from backends.stan import StanliBackend
from harness.core.errors import InputError
from harness.core.sampler import Sampler
from harness.datasets.simulated import Simulated
from harness.execution import validation as v
from harness.execution.folds import Folds
from harness.execution.runner import Runner
from harness.execution.study import Study
from harness.models.logistic import Model
from harness.models.weightings import InverseFrequency
from tests.fake.fake_backend import Fake
from tests.support import need

DATA = Simulated(rows=120, prevalence=0.2).load()
GROUPED = replace(DATA, groups=np.arange(120) // 3)


def folds(study, validation, runner, sampler, seen=None):
    def fit(problem):
        if seen is not None:
            seen.append(problem)
        return runner.fit(problem, sampler)

    points = runner.fit(study.problem, sampler).posterior.points()
    whole = study.predictor(points)
    return Folds(study, validation, whole, fit, lambda step: None)


@pytest.mark.parametrize("data", [DATA, GROUPED])
@pytest.mark.parametrize("scheme", [v.KFold(), v.ExactLoo()])
def test_every_row_is_tested_once(data, scheme):
    assert sorted(np.concatenate(scheme.test_sets(data))) == list(range(120))


@pytest.mark.parametrize("scheme", [v.KFold(), v.Holdout(), v.PsisLoo()])
def test_groups_stay_together(scheme):
    for test in scheme.test_sets(GROUPED):
        assert set(np.bincount(GROUPED.groups[test])) <= {0, 3}


@pytest.mark.parametrize(("kind", "share"), [(v.KFold, 0.2), (v.Holdout, 0.25)])
def test_folds_are_stratified_and_seeded(kind, share):
    first, again, other = (kind(seed=seed).test_sets(DATA) for seed in (1, 1, 2))
    assert all(abs(DATA.y[test].sum() - share * DATA.y.sum()) <= 1 for test in first)
    assert first[0].tolist() == again[0].tolist() != other[0].tolist()


def test_small_classes_are_named():
    data = replace(DATA, y=(np.arange(120) < 1).astype(int), classes=("safe", "toxic"))
    assert "class 'toxic' has 1 rows, too few for 5 folds" in v.KFold().cautions(data)[0]
    assert v.ExactLoo().cautions(data) == ["one fold is fitted with no row of class 'toxic'"]
    with pytest.raises(InputError, match="too few for 200 folds"):
        v.KFold(folds=200).test_sets(data)


def test_weights_scaling_and_prevalence_come_from_the_training_rows():
    study = Study(
        dataset=DATA, model=Model(), weighting=InverseFrequency(), calibration="corrected"
    )
    seen = []
    with Runner(Fake()) as runner:
        found = folds(study, v.KFold(folds=4), runner, Sampler(draws=50), seen).run()
    assert found.ids.tolist() == list(DATA.row_ids) and (found.y == DATA.y).all()
    for problem, test in zip(seen, v.KFold(folds=4).test_sets(DATA), strict=True):
        assert np.bincount(problem.y, problem.weights) == pytest.approx([45, 45])
        assert problem.x.mean(axis=0) == pytest.approx(0)
        assert problem.x.std(axis=0, ddof=1) == pytest.approx(1)
        assert found.prevalence[test] == pytest.approx(problem.y.mean())


def test_loo_matches_exact_loo_row_by_row():
    data = Simulated(rows=30, features=2, prevalence=0.25, standardize=False, seed=3).load()
    study = Study(dataset=data, model=Model(), weighting=InverseFrequency())
    sampler = Sampler(chains=2, warmup=300, draws=3000)
    with Runner(need(StanliBackend())) as runner:
        schemes = (v.PsisLoo(), v.ExactLoo(), v.InSample())
        runs = [folds(study, scheme, runner, sampler) for scheme in schemes]
        psis, exact, in_sample = (run.run() for run in runs)
    assert runs[0].report.fits == (psis.pareto_k > 0.7).sum() < 5
    assert runs[1].report.fits == 30
    # A probability's sd is at most 0.25 here, and each side has about 1,000 effective draws.
    limit = 4 * np.hypot(0.25, 0.25) / np.sqrt(1000)
    assert np.abs(psis.probabilities - exact.probabilities).max() < limit
    assert np.abs(psis.above - exact.above).max() < 1.25 * limit
    assert np.abs(in_sample.probabilities - exact.probabilities).max() > 2 * limit
