from dataclasses import replace

import numpy as np
import pytest

from harness.core.errors import InputError
from harness.datasets.frame import dataset_from_frame
from harness.execution.study import Study
from harness.execution.validation import PsisLoo
from harness.models.logistic import Model
from harness.models.weightings import Oversample, Smote, Undersample
from tests.support import assay_frame, random_points

FRAME = assay_frame(120).drop(columns=["b", "c"]).assign(flag=lambda rows: (rows.logp > 2) * 1)
RIVALS = [Undersample(), Oversample(), Smote()]


def study(weighting, frame=FRAME, target="a", **options):
    data = dataset_from_frame(frame, target, **options)
    return Study(dataset=data, model=Model(), weighting=weighting)


@pytest.mark.parametrize("weighting", RIVALS)
def test_the_classes_become_equal_and_the_correction_restores_their_shares(weighting):
    found = replace(study(weighting), calibration="corrected")
    counts = found.dataset.counts()
    size = counts.min() if isinstance(weighting, Undersample) else counts.max()
    assert np.bincount(found.problem.y).tolist() == [size] * 2
    assert (found.problem.weights == 1).all()
    predictor = found.predictor(random_points(found.problem, 5))
    assert predictor.prevalence == pytest.approx([FRAME.a.mean()])


@pytest.mark.parametrize("weighting", RIVALS)
def test_a_fold_owes_nothing_to_the_rows_that_it_holds_out(weighting):
    changed = FRAME.assign(dose=FRAME.dose.where(FRAME.index >= 30, 1e6))
    train = np.arange(30, 120)
    first, second = (
        each.problem_of(train, each.dataset.design.learn(each.dataset.predictors.iloc[train]))
        for each in (study(weighting), study(weighting, changed))
    )
    assert first.fingerprint == second.fingerprint
    assert (
        study(replace(weighting, seed=2)).problem.fingerprint
        != study(weighting).problem.fingerprint
    )


@pytest.mark.parametrize("formula", ["dose * site + flag", "site + flag", "dose * logp"])
def test_smote_keeps_categories_and_flags_whole_and_products_true(formula):
    problem = study(Smote(), formula=formula, standardize=False).problem
    x = dict(zip(problem.features, problem.x.T, strict=True))
    if "site" in formula:
        assert np.isin(
            [x["site=B"], x["site=C"], x["site=B"] + x["site=C"], x["flag"]], (0, 1)
        ).all()
    for name in (name for name in x if ":" in name):
        assert x[name] == pytest.approx(np.prod([x[part] for part in name.split(":")], axis=0))
    if "dose" in formula:
        made, real = x["dose"][120:], FRAME.dose[FRAME.a == 1]
        assert (
            real.min() <= made.min() and made.max() <= real.max() and not np.isin(made, real).all()
        )


def test_smote_serves_three_classes_few_rows_and_imputed_values():
    frame = FRAME.assign(a=np.repeat([0, 1, 2], [100, 17, 3]), site=FRAME.site.shift())
    assert study(Smote(), frame, missing="impute").problem.class_totals.tolist() == [100] * 3
    with pytest.raises(InputError, match="two training rows of each class"):
        _ = study(Smote(), FRAME.assign(a=(FRAME.index == 0) * 1)).problem


def test_what_cannot_work_with_them_is_refused_with_the_reason():
    with pytest.raises(InputError, match="resampled afresh"):
        PsisLoo().check(study(Smote()))
    with pytest.raises(InputError, match="copied, dropped or made up"):
        replace(study(Oversample()), intervals="sandwich")
    with pytest.raises(InputError, match="several endpoints cannot be resampled"):
        study(Undersample(), assay_frame(60), ["a", "b"], exclude=["c"])
