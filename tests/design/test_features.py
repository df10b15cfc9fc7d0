import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.datasets.frame import dataset_from_frame

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "a": RANDOM.uniform(1, 5, 60),
        "b.c": RANDOM.normal(size=60),
        "site": ["gut", "liver", "skin"] * 20,
        "batch": [1, 2] * 30,
        "y": RANDOM.integers(0, 2, 60),
    }
)
CSV = FRAME.to_csv(index=False)
GAPS = "x,site,y\n1,a,0\n,a,1\n3,b,1\n8,NA,0\n5,b,\n2,a,1\n4,b,0\n"


def matrix(dataset):
    coding = dataset.design.learn(dataset.predictors)
    return pd.DataFrame(coding.matrix(dataset.predictors), columns=coding.features)


@pytest.mark.parametrize(
    ("options", "features"),
    [
        ({}, "a b.c site=liver site=skin batch"),
        ({"features": ["BATCH", "a"], "categorical": ["batch"]}, "batch=2 a"),
        ({"exclude": ["site"], "id": "a"}, "b.c batch"),
        ({"group": "batch", "weight": "a"}, "b.c site=liver site=skin"),
        ({"formula": "y ~ . - site - batch"}, "a b.c"),
        ({"formula": "(a + b.c + batch)^2"}, "a b.c batch a:b.c a:batch b.c:batch"),
        ({"formula": "a * C(batch)"}, "a batch=2 a:batch=2"),
        ({"formula": "a:C(batch)"}, "a:batch=1 a:batch=2"),
        ({"formula": "log(a) + I(`b.c`^2)"}, "log(a) b.c^2"),
    ],
)
def test_features_are_chosen(load, options, features):
    assert load(CSV, **options).design.features == tuple(features.split())


@pytest.mark.parametrize(
    "formula", ["a * site + log(a)", "site * C(batch)", "site:C(batch)", "a:site + I(a**2 / 3)"]
)
def test_formula_spans_what_formulaic_builds(formula):
    from formulaic import model_matrix

    ours = matrix(dataset_from_frame(FRAME, "y", formula=formula, standardize=False)).assign(one=1)
    theirs = model_matrix(formula, FRAME.astype({"site": object})).to_numpy()
    rank = np.linalg.matrix_rank
    assert ours.shape[1] == rank(ours) == rank(theirs) == rank(np.hstack([ours, theirs]))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + open('f', 'w')", "cannot contain 'open\\('"),
        ("{a}", "cannot contain"),
        ("a.__class__", "no column"),
        ("log(a)(a)", "not allowed|not valid"),
        ("a +", "not valid"),
        ("", "not valid"),
        ("a - 1", "intercept"),
        ("a^2", "I\\(x\\^2\\)"),
        ("a + y", "target column"),
        ("a ~ batch", "left side"),
        ("log(b.c)", "undefined or infinite in lines"),
        ("(a + b.c + batch)^40", "limit"),
    ],
)
def test_bad_formula_is_refused(load, formula, message):
    with pytest.raises(InputError, match=message):
        load(CSV, formula=formula)


def test_odd_names_stay_text_and_never_collide():
    names = ["a", "b", "a:b", "<script>'\"[0]", "log(a)", "back`tick"]
    frame = pd.DataFrame(RANDOM.uniform(1, 2, (60, 6)), columns=names).assign(y=FRAME.y)
    x = matrix(dataset_from_frame(frame, "y", formula=". + a:b + log(a)", standardize=False))
    assert list(x) == [*names, "log(a) (2)", "a:b (2)"]
    np.testing.assert_array_equal(x[names], frame[names])
    np.testing.assert_allclose(x["a:b (2)"], frame.a * frame.b)


def test_frame_equals_file(load):
    assert dataset_from_frame(FRAME, "y").fingerprint == load(CSV).fingerprint


def test_frame_dtypes_carry_their_meaning():
    order = ["skin", "gut", "liver"]
    frame = FRAME.astype({"site": pd.CategoricalDtype(order, ordered=True), "batch": "category"})
    dataset = dataset_from_frame(frame, "site", features=["batch"])
    assert (dataset.classes, dataset.design.features) == (tuple(order), ("batch=2",))


def test_missing_values_are_refused_dropped_or_imputed(load):
    with pytest.raises(InputError, match="'y' in line 6; 'x' in line 3; 'site' in line 5"):
        load(GAPS)
    dropped = load(GAPS, missing="drop")
    assert (dropped.row_ids, dropped.rows_dropped) == (("2", "4", "7", "8"), 3)
    imputed = load(GAPS, missing="impute", standardize=False)
    assert imputed.rows_dropped == 1
    coding = imputed.design.learn(imputed.predictors.iloc[:3])
    np.testing.assert_allclose(coding.matrix(imputed.predictors)[[1, 3]], [[2, 0], [8, 1 / 3]])


def test_groups_and_weights(load):
    content = "x,g,w,y\n1,b,2,0\n2,A,0,1\n3,B,0.5,0\n"
    dataset = load(content, group="g", weight="w")
    assert (dataset.groups.tolist(), dataset.base_weights.tolist()) == ([0, 1, 0], [2, 0, 0.5])
    assert load(content).groups is None
    with pytest.raises(InputError, match="line 2, column 'w': '-2' is negative"):
        load(content.replace("b,2", "b,-2"), weight="w")
    with pytest.raises(InputError, match="every weight"):
        load("x,w,y\n1,0,0\n2,0,1\n", weight="w")


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"k": 0.1}, "Left out 'k': it is constant"),
        ({"k": [f"drug {at}" for at in range(60)]}, "Left out 'k': it looks like an identifier"),
        ({"k": range(60)}, "'k' looks like an identifier"),
        ({"k": FRAME.y + FRAME.a / 10}, "separation by 'k'"),
        ({"k": FRAME.y / 10 - FRAME.a}, "together"),
    ],
)
def test_worrying_columns_are_warned_of(columns, warning):
    assert dataset_from_frame(FRAME, "y").warnings == ()
    (found,) = dataset_from_frame(FRAME.assign(**columns), "y").warnings
    assert warning in found
