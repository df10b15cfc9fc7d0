import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wlbench
from harness.core.errors import InputError
from harness.datasets.frame import dataset_from_frame
from tests.support import CASES, need


def expanded(frame, counts):
    return frame.loc[frame.index.repeat(frame[counts])].drop(columns=counts)


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from("abc"), st.integers(0, 4))))
def test_counts_give_the_data_set_of_the_expanded_rows(rows):
    frame = pd.DataFrame([(7, "a", 2), (8, "b", 1), *rows], columns=["x", "site", "n"])
    frame["y"] = np.arange(len(frame)) % 2
    counted = dataset_from_frame(frame, "y", counts="n")
    assert counted.fingerprint == dataset_from_frame(expanded(frame, "n"), "y").fingerprint
    assert len(set(counted.row_ids)) == frame.n.sum()


def test_trials_give_the_data_set_of_a_row_for_each_animal(load):
    groups = pd.read_csv(CASES / "dead_of_n.csv")
    animals = [f"{dose},{int(at < dead)}\n" for dose, dead, n in groups.values for at in range(n)]
    counted = load((CASES / "dead_of_n.csv").read_bytes(), target="dead", trials="tested")
    assert counted.fingerprint == load("dose,y\n" + "".join(animals)).fingerprint
    assert np.bincount(counted.y).tolist() == [119, 31]
    assert counted.row_ids[9:11] == ("2 #10", "3 #1")


def test_imputation_groups_and_weights_count_observations(load):
    content = "x,g,w,n,y\n1,a,0.5,3,0\n9,b,2,1,1\n,a,1,2,1\n5,c,1,,0\n6,d,1,0,\n"
    dataset = load(content, counts="n", group="g", weight="w", missing="impute")
    assert dataset.design.learn(dataset.predictors).fill.tolist() == [1]
    assert dataset.groups.tolist() == [0, 0, 0, 1, 0, 0]
    assert dataset.base_weights.tolist() == [0.5, 0.5, 0.5, 2, 1, 1]
    assert dataset.rows_dropped == 1


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        ("2,1,-1", {"counts": "n"}, "line 3, column 'n': '-1' is no count"),
        ("2,1,2.5", {"counts": "n"}, "'2.5' is no count"),
        ("2,1,many", {"counts": "n"}, "'many' is not a number"),
        ("2,1,", {"counts": "n"}, "missing values: 'n' in line 3"),
        (",1,50\n2,1,1", {"counts": "n"}, r"missing values: 'x' in line 3\."),
        ("2,1,1e15", {"counts": "n"}, "limit of 1,000,000 rows"),
        ("2,0.3,10", {"trials": "n"}, "column 'y': '0.3' is no count"),
        ("2,11,10", {"trials": "n"}, "'11' is more than its 'n'"),
        ("2,1,0", {"trials": "n"}, "'1' is more than its 'n'"),
        ("2,,10", {"trials": "n"}, "missing values: 'y' in line 3"),
        ("2,1,3", {"trials": "n", "counts": "n"}, "not both"),
        ("2,1,3", {"counts": "n", "weight": "n"}, "cannot weight them too"),
        ("2,1,3", {"counts": "n", "features": ["n"]}, "counts column"),
    ],
)
def test_impossible_counts_are_refused(load, last, options, message):
    with pytest.raises(InputError, match=message):
        load(f"x,y,n\n1,0,4\n{last}\n", **options)


def test_only_whole_weights_get_the_hint(load):
    def hints(weight):
        return load(f"x,w,y\n1,1,0\n2,{weight},1\n", weight="w").weight_warnings()

    assert "dataset.counts" in hints(7)[0]
    assert hints(7.5) == hints(1) == []


def test_python_fits_counts_as_repeated_rows():
    need(wlbench.get_backend("stanli"))
    frame = pd.read_csv(CASES / "counts.csv")
    fit = wlbench.fit(frame, "tumour", counts="n", weighting="none")
    slope = fit.summary().loc["beta[dose]", ["median", "lower", "upper"]]
    assert slope.tolist() == pytest.approx([1.14, 0.79, 1.48], abs=0.06)
    arrays = wlbench.fit(frame[["dose"]], frame.tumour, counts=frame.n, weighting=np.ones(10))
    assert arrays.posterior.draws.equals(fit.posterior.draws)
    with pytest.warns(UserWarning, match="If they count observations"):
        wlbench.fit(frame[["dose"]], frame.tumour, weighting=frame.n)


def test_percentages_are_no_counts(load):
    with pytest.raises(InputError, match="'0%' is no count"):
        load("x,y,n\n1,0%,4\n2,100%,4\n", trials="n")
