import json

import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.datasets.file import read_new_rows
from harness.design.coding import coding_from_dict

TRAIN = "drug,dose,site,ok,y\np,1.5,gut,yes,0\nq,2,skin,no,1\nr,4,gut,no,1\ns,9,skin,yes,0\n"


@pytest.fixture
def fitted(load):
    dataset = load(TRAIN, id="drug", formula="dose * site + log(dose) + ok")
    coding = dataset.design.learn(dataset.predictors)
    stored = json.loads(json.dumps(coding.to_dict(), allow_nan=False))
    return coding_from_dict(stored), coding.matrix(dataset.predictors)


def test_scaling_comes_from_the_training_rows(load):
    dataset = load("a,b,y\n1,0.1,0\n2,0.1,1\n3,0.1,0\n12,1.1,1\n")
    coding = dataset.design.learn(dataset.predictors.iloc[:3])
    np.testing.assert_allclose(
        coding.matrix(dataset.predictors), [[-1, 0], [0, 0], [1, 0], [10, 1]], atol=1e-15
    )


def test_stored_coding_encodes_typed_and_raw_frames(fitted):
    coding, x = fitted
    typed = pd.DataFrame({"ok": [True], "site": pd.Categorical(["skin"]), "dose": [9]})
    raw = pd.DataFrame({" DOSE": ["1,5"], "Site": ["GUT "], "ok": ["Yes"], "extra": [None]})
    np.testing.assert_array_equal(coding.matrix(coding.read(typed)), x[3:])
    with pytest.warns(UserWarning, match=r"read 'GUT' \(1\) as 'gut'"):
        np.testing.assert_array_equal(coding.matrix(coding.read(raw)), x[:1])


def test_new_file_may_have_another_dialect(fitted, save):
    coding, x = fitted
    path = save("New\nSite;ok;Dose;Drug\nskin;no;2;u\n\ngut;yes;1,5;v\n".encode("utf-16"))
    ids, new, changes = read_new_rows(path, coding)
    assert ids == ("u", "v")
    np.testing.assert_array_equal(coding.matrix(new), x[[1, 0]])
    assert "Skipped line 1" in changes[0]
    assert read_new_rows(save("dose;site;ok\n1.500;gut;no\n"), coding, decimal="point")[0] == ("2",)


def test_one_column_with_decimal_commas(load, save):
    dataset = load("log dose,y\n1,0\n2,1\n", standardize=False)
    coding = dataset.design.learn(dataset.predictors)
    assert read_new_rows(save("log dose\n1,5\n2,25\n"), coding)[1]["log dose"].tolist() == [
        1.5,
        2.25,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dose,site,ok\n1,eye,no\n", "'eye' is not a level seen in training"),
        ("dose,ok\n1,no\n", "no column 'site'"),
        ("dose,site,ok\n1,gut,no\n,gut,no\n", "'dose' in line 3"),
        ("dose,site,ok\n1,,no\n", "'site' in line 2"),
        ("drug,dose,site,ok\na,1,gut,no\nb,,,\n", "line 3"),
    ],
)
def test_bad_new_rows_are_named(fitted, save, content, message):
    with pytest.raises(InputError, match=message):
        read_new_rows(save(content), fitted[0])


def test_stored_coding_imputes_if_training_did(load):
    dataset = load(TRAIN, features=["dose", "site"], missing="impute", standardize=False)
    coding = coding_from_dict(dataset.design.learn(dataset.predictors).to_dict())
    with pytest.warns(UserWarning, match="Imputed missing values: 'dose' in row 1"):
        assert coding.matrix(
            coding.read(pd.DataFrame({"dose": [None], "site": [None]}))
        ).tolist() == [[3, 0.5]]


def test_newer_or_damaged_coding_is_refused(fitted):
    stored = fitted[0].to_dict()
    with pytest.raises(InputError, match="Upgrade"):
        coding_from_dict(stored | {"format": 3})
    with pytest.raises(InputError, match="damaged"):
        coding_from_dict(stored | {"center": [0]})


@pytest.mark.filterwarnings("ignore:Imputed")
def test_rows_outside_the_training_range_name_their_columns(load):
    content = "a,b,site,y\n1,10,gut,0\n2,20,skin,1\n4,,gut,1\n3,40,eye,0\n"
    dataset = load(content, formula="a + log(a) + log(b) + site", missing="impute")
    stored = dataset.design.learn(dataset.predictors.iloc[:3]).to_dict()
    coding = coding_from_dict(json.loads(json.dumps(stored)))
    new = pd.DataFrame({"a": [1, 4, 4.01, 0.5, 2], "b": [10, 20, 15, 21, None], "site": "eye"})
    assert coding.outside(coding.read(new)) == ["", "", "a", "a, b", ""]
    del stored["ranges"], stored["reading"]
    assert coding_from_dict(stored | {"format": 1}).outside(coding.read(new)) is None
