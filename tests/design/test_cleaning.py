"""Rules for reading cells, and that a stored model applies them to new rows."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.datasets.file import read_new_rows
from harness.datasets.frame import dataset_from_frame
from harness.design.coding import coding_from_dict

ASSAY = "ic50,y\n3,0\n>250,1\n<0.1,0\n250,0\n≥ 250,0\n~40,1\n"


def column(values):
    return "x,y\n" + "".join(f"{value},{at % 2}\n" for at, value in enumerate(values.split("|")))


def stored(dataset):
    coding = dataset.design.learn(dataset.predictors)
    return coding_from_dict(json.loads(json.dumps(coding.to_dict())))


def test_censored_values_are_refused_or_taken_at_their_bound(load):
    with pytest.raises(InputError, match=r"dataset.censored=bound.*dataset.censored=indicator"):
        load(ASSAY)
    dataset = load(ASSAY, censored="bound")
    assert dataset.predictors.to_dict("list") == {"ic50": [3, 250, 0.1, 250, 250, 40]}
    assert "Took 4 censored values of 'ic50'" in dataset.changes[0]


def test_an_indicator_marks_each_side_in_old_and_new_rows(load, save):
    dataset = load(ASSAY, censored="indicator", formula="log10(ic50)", standardize=False)
    coding = stored(dataset)
    assert coding.features == ("log10(ic50)", "ic50 below bound", "ic50 above bound")
    assert coding.matrix(dataset.predictors)[:, 1:].T.tolist() == [
        [0, 0, 1, 0, 0, 0],
        [0, 1, 0, 0, 1, 0],
    ]
    _, new, changes = read_new_rows(save("ic50;id\n>100;a\n<0,01;b\n10;c\n"), coding)
    assert coding.matrix(new).tolist() == [[2, 0, 1], [-2, 1, 0], [1, 0, 0]]
    assert "Took 2 censored values" in changes[0]


def test_bands_stay_categories_and_weights_are_never_censored(load):
    bands = load(column("<18|18 to 65|>65|>18"), censored="bound", categorical=["x"])
    assert len(bands.design.columns) == 4
    with pytest.raises(InputError, match="is a censored value"):
        load("x,w,y\n1,>2,0\n2,1,1\n", weight="w", censored="bound")


def test_missing_codes_match_by_value_or_by_word_and_by_column(load):
    content = "a;b;y\n-999,0;99;0\nnd;1;1\n99;2;0\n9,9;ND;1\n1;3;0\n"
    everywhere = load(content, missing_codes=[-999, "ND", 99], missing="impute")
    assert everywhere.predictors.isna().sum().tolist() == [3, 2]
    one = load(content, missing_codes={"A": [-999, "ND"], "b": ["ND"]}, missing="impute")
    assert one.predictors.isna().sum().tolist() == [2, 1]


@given(st.lists(st.sampled_from([-999, 9999, 9.999, 0.999, 999, -99.9]), max_size=6), st.booleans())
def test_only_the_declared_numbers_go_missing(values, as_text):
    frame = pd.DataFrame({"x": [0.5, 1, *values]})
    typed = (frame.astype(str) if as_text else frame).assign(y=frame.index % 2)
    dataset = dataset_from_frame(typed, "y", missing_codes=[-999, 9999], missing="impute")
    np.testing.assert_array_equal(dataset.predictors.x, frame.x.mask(frame.x.isin([-999, 9999])))


def test_new_rows_have_the_models_missing_codes(load, save):
    coding = stored(load(column("1|2|3|4"), missing_codes=[-999]))
    with pytest.raises(InputError, match=r"missing values: 'x' in line 3 \(written '-999' \(1\)\)"):
        read_new_rows(save("x\n1\n-999\n"), coding)


@pytest.mark.parametrize(
    ("training", "options", "new", "levels"),
    [
        ("AA|Aa|aa|NA", {"missing": "drop"}, ["aa", "Aa"], ["aa", "Aa"]),
        ("CO|Co|Ni|NA", {"as_written": ["x"]}, ["NA", "Co"], ["NA", "Co"]),
        ("1.1|1.10|2", {"as_written": ["x"], "categorical": ["x"]}, ["1.10"], ["1.10"]),
        ("-|01|1|x", {"categorical": ["x"]}, ["-", "01", "1"], ["-", "01", "1"]),
        ("true|false", {}, [1, 0], ["true", "false"]),
        ("yes|no", {}, [0.0, 1.0], ["no", "yes"]),
        ("0|1", {"categorical": ["x"]}, [True, False], ["1", "0"]),
    ],
)
def test_new_rows_find_their_own_level(load, training, options, new, levels):
    coding = stored(load(column(training), features=["x"], **options))
    found = coding.read(pd.DataFrame({"x": new})).idxmax(axis=1)
    assert found.tolist() == [f"x={level}" for level in levels]


def test_a_flag_may_come_as_true_and_false_but_a_measurement_may_not(load):
    new = pd.DataFrame({"x": [True, False]})
    assert stored(load(column("0|1|1"))).read(new).x.tolist() == [1, 0]
    with pytest.raises(InputError, match="'true' is not a number"):
        stored(load(column("0|1|2"))).read(new)


@pytest.mark.parametrize(
    ("training", "options", "new", "message"),
    [
        ("CO|Ni|Ni", {"as_written": ["x"]}, "Co", "not a level seen"),
        ("AA|Aa|aa", {"features": ["x"]}, "aA", "not a level seen"),
        ("true|false|true", {}, 2, "not a level seen"),
        ("5|12|90", {}, "5%", "held plain numbers"),
    ],
)
def test_new_rows_that_would_be_misread_are_refused(load, training, options, new, message):
    with pytest.raises(InputError, match=message):
        stored(load(column(training), **options)).read(pd.DataFrame({"x": [new]}))


def test_spellings_that_the_user_names_stay_apart(load):
    content = "x,y\n1,CO\n2,Co\n3,Ni\n1,Co\n"
    assert load(content, order=["Ni", "Co", "CO"]).y.tolist() == [2, 1, 0, 1]


def test_numeric_labels_merge_and_keep_their_order(load):
    content = "x,y\n1,2\n2,10\n3,maybe\n4,0\n5,1\n"
    dataset = load(content, merge_labels={"maybe": 2, 1: 0})
    assert (dataset.classes, dataset.y.tolist()) == (("0", "2", "10"), [1, 2, 1, 0, 0])


@pytest.mark.parametrize(
    ("values", "is_code"),
    [
        ("20|35|80|999", True),
        ("0|1|1|9", True),
        ("2.5|-1|0.3|-1", True),
        ("20|35|80|99", False),
        ("-12|-9|3|5", False),
        ("500|999|1500|700", False),
        ("0|1|3|9", False),
        ("-1|1|-1|1", False),
    ],
)
def test_only_a_code_that_stands_apart_is_a_sentinel(load, values, is_code):
    assert any("missing_codes" in line for line in load(column(values)).warnings) == is_code


def test_every_warning_names_an_option_and_comes_once(load):
    columns = {
        "no": range(30),
        "größe": [f"c{at}" for at in range(30)],
        "constant": 7,
        "empty": "",
        "x": [-999, -999, *[1, 2, 3, 4] * 7],
        "site": ["gut", "GUT", "eye"] * 10,
        "y": [9, 1, *[0, 1] * 14],
    }
    warnings = load(pd.DataFrame(columns).to_csv(index=False).encode("cp1252")).warnings
    assert len(set(warnings)) == len(warnings) == 9
    assert all("dataset." in warning for warning in warnings)
