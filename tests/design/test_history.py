from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from harness.analysis.psis import LeaveOut
from harness.core.errors import InputError
from harness.execution.study import Study
from harness.models.logistic import Model
from harness.models.weightings import InverseFrequency, Unweighted
from tests.support import assay_frame, random_points

NOW, THEN = (assay_frame(rows, seed).drop(columns=["b", "c"]) for rows, seed in ((60, 1), (90, 2)))


@pytest.fixture
def study(load, save):
    def make(a0, weighting=None, now=NOW, then=THEN, **options):
        if a0 is not None:
            options |= {"historical": str(save(then.to_csv(index=False), "old.csv")), "a0": a0}
        data = load(now.to_csv(index=False), **{"target": "a"} | options)
        return Study(dataset=data, model=Model(), weighting=weighting or InverseFrequency())

    return make


def test_a0_of_zero_is_the_fit_without_it(study):
    assert study(0).problem.fingerprint == study(None).problem.fingerprint


@pytest.mark.parametrize("several", [False, True])
def test_an_unweighted_a0_of_one_is_the_two_tables_joined(study, several):
    now, then = (assay_frame(60, 1), assay_frame(90, 2)) if several else (NOW, THEN)
    options = {"standardize": False, "target": ["a", "b", "c"] if several else "a"}
    ours = study(1, Unweighted(), now, then, **options).problem
    joined = study(None, Unweighted(), pd.concat([now, then]), **options).problem
    points = random_points(ours, 5)
    assert ours.log_density(points) == pytest.approx(joined.log_density(points), rel=1e-12)


def test_in_every_fold_they_are_scaled_as_its_rows_and_weighted_among_themselves(study):
    found, train = study(0.3), np.arange(10, 60)
    coding = found.dataset.design.learn(found.dataset.predictors.iloc[train])
    problem, dose = found.problem_of(train, coding), NOW.dose[10:]
    assert problem.x[50:, 0] == pytest.approx((THEN.dose - dose.mean()) / dose.std())
    assert problem.take(np.arange(50, 140)).class_totals == pytest.approx([0.3 * 45] * 2)
    assert problem.take(np.arange(50)).class_totals == pytest.approx([25, 25])


def test_leaving_a_row_out_by_importance_sampling_keeps_them(study):
    found = study(0.5)
    points, fold = random_points(found.problem, 5), found.problem_of(found.rows[1:], found.coding)
    leave_out = LeaveOut(found.problem.take(found.rows), points, found.weighting, None)
    ratios, lost = leave_out.without(np.array([0]))
    assert ratios == pytest.approx(fold.log_density(points) - found.problem.log_density(points))
    assert found.problem.class_totals - lost == pytest.approx(fold.class_totals)


def test_the_correction_gives_the_discounted_prevalence(study):
    found = replace(study(0.5), calibration="corrected")
    share = (NOW.a.sum() + THEN.a.sum() / 2) / (60 + 45)
    assert found.predictor(random_points(found.problem, 5)).prevalence == pytest.approx([share])


def test_its_columns_and_labels_may_be_arranged_and_spelled_otherwise(study):
    other = THEN.assign(a=THEN.a.map({0: "no", 1: "Yes"}), more="text").iloc[:, ::-1]
    assert study(0.5, then=other).problem.fingerprint == study(0.5).problem.fingerprint


def test_it_may_lack_a_class_and_a_level(study):
    part = THEN[(THEN.a == 0) & (THEN.site == "B")]
    assert study(1, then=part).problem.class_totals == pytest.approx([30 + len(part), 30])


def test_rows_in_both_tables_get_a_warning(study):
    assert not study(1).cautions()
    assert "5 historical rows repeat" in study(1, then=pd.concat([THEN, NOW[:5]])).cautions()[0]


@pytest.mark.parametrize(
    ("a0", "then", "message"),
    [
        (1.5, THEN, "from 0 .* to 1"),
        (1, THEN.drop(columns="dose"), "old.csv has no column 'dose'"),
        (1, THEN.assign(a=2), "old.csv.*not a class of the current table"),
        (1, THEN.assign(site="Z"), "old.csv.*not a level seen"),
        (1, THEN.assign(dose=THEN.dose.shift()), "old.csv has missing values: 'dose'"),
    ],
)
def test_a_bad_table_is_refused_by_name(study, a0, then, message):
    with pytest.raises(InputError, match=message):
        study(a0, then=then)
