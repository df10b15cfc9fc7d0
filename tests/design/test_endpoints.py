import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.datasets.frame import dataset_from_frame
from harness.execution.study import Study
from harness.execution.validation import Holdout, KFold
from harness.models.endpoints import Pooled
from harness.models.weightings import InverseFrequency
from tests.support import assay_frame

TABLE = "x,a,b\n1,0,no\n2,1,\n3,,yes\n4,0,Y\n5,1,no\n6,NA,\n7,0,no\n"


def test_a_gap_keeps_the_compound_and_each_column_spells_its_own_labels(load):
    data = load(TABLE, target=["a", "b"])
    assert data.labels.T.tolist() == [[0, 1, -1, 0, 1, -1, 0], [0, -1, 1, 1, 0, -1, 0]]
    assert (data.rows_dropped, data.design.features, data.endpoints) == (0, ("x",), ("a", "b"))
    assert data.classes == ("negative", "positive") and data.counts().tolist() == [3, 2, 3, 2]


def test_a_dropped_label_or_a_code_is_a_gap_and_a_merged_one_need_not_be_in_every_column(load):
    text = "x,a,b\n1,off,on\n2,on,unsure\n3,weak,off\n4,off,-9\n5,on,off\n"
    options = {"drop_labels": ["unsure"], "merge_labels": {"weak": "on"}, "missing_codes": [-9]}
    data = load(text, target=["a", "b"], positive="on", **options)
    assert data.labels.T.tolist() == [[0, 1, 1, 0, 1], [1, -1, 0, -1, 0]]


def test_a_list_of_one_is_a_single_target(load):
    one, same = (load(TABLE, target=t, features=["x"], missing="drop") for t in (["a"], "a"))
    assert one.fingerprint == same.fingerprint and not one.endpoints


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE, {"target": ["a", "A"]}, "names a column twice"),
        (TABLE, {"target": []}, "names no column"),
        (TABLE, {"features": ["x", "b"]}, "cannot be a predictor"),
        (TABLE, {"drop_labels": ["maybe"]}, "No endpoint has the label 'maybe'"),
        (TABLE.replace("7,0", "7,2"), {}, "must have two classes, but 'a'"),
        (TABLE.replace(",1,", ",0,"), {}, "'a' has a single class"),
        (TABLE.replace("3,,", ",,"), {}, "missing values: 'x'"),
    ],
)
def test_bad_endpoints_are_refused_by_name(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **{"target": ["a", "b"]} | options)


@given(st.integers(0, 10**6))
def test_each_endpoints_weights_come_from_its_own_labels_and_sum_to_their_number(seed):
    data = dataset_from_frame(frame := assay_frame(60, seed), ["a", "b", "c"])
    totals = Study(dataset=data, model=Pooled(), weighting=InverseFrequency()).problem.class_totals
    assert totals == pytest.approx(np.repeat(frame[["a", "b", "c"]].count().to_numpy() / 2, 2))


def test_folds_hold_whole_compounds_and_share_out_the_rarest_endpoint():
    data = dataset_from_frame(assay_frame(400), ["a", "b", "c"])
    tests = KFold().test_sets(data)
    assert sorted(np.concatenate(tests)) == list(range(400))
    rarest = data.counts().argmin()
    assert np.ptp([data.counts(test)[rarest] for test in tests]) <= 1
    assert len(Holdout(train=50).test_sets(data)[0]) == 350
