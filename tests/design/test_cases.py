"""Tables as laboratories keep them. Each is read as a file, and as pandas hands it to Python."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import wlbench
from harness.core.errors import InputError
from harness.datasets.file import File, read_new_rows
from harness.datasets.frame import dataset_from_frame
from harness.design.costs import with_ordered_costs
from tests.support import CASES, need

CLEAN = pd.read_csv(CASES / "headerless.csv", names=["logp", "conc", "toxic"])


def from_file(name, target="toxic", **options):
    return File(path=str(CASES / name), target=target, **options).load()


def from_frame(name, target="toxic", **options):
    frame = pd.read_csv(CASES / name, keep_default_na=False, skip_blank_lines=False)
    return dataset_from_frame(frame, target, **options)


@pytest.fixture(params=[from_file, from_frame])
def case(request):
    return request.param


def assert_clean(dataset):
    assert dataset.fingerprint == dataset_from_frame(CLEAN, "toxic").fingerprint


def said(lines, pattern):
    return sum(bool(re.search(pattern, line)) for line in lines) == 1


def share_toxic(dataset):
    return {name: dataset.y[rows == 1].mean() for name, rows in dataset.predictors.items()}


def test_merged_spellings_are_counted_and_can_be_kept_apart(case):
    merged = case("cobalt.csv")
    assert said(merged.warnings, r"'CO' \(30\), 'Co' \(30\).*dataset.as_written=\[agent\]")
    apart = case("cobalt.csv", as_written=["agent"])
    assert (share_toxic(apart)["agent=CO"], share_toxic(apart)["agent=Co"]) == (1 / 30, 15 / 30)
    assert not apart.warnings


def test_genotypes_are_three_levels(case):
    shares = share_toxic(case("genotype.csv", features=["genotype"]))
    assert shares == {"genotype=AA": 0.05, "genotype=Aa": 0.1, "genotype=aa": 0.6}
    assert case("genotype.csv").design.features == ("genotype=Aa", "genotype=aa", "dose")


def test_a_sentinel_is_pointed_out_and_can_be_declared(case):
    assert said(case("sentinel.csv").warnings, r"'-999' \(3\).*missing_codes=\[-999\]")
    with pytest.raises(InputError, match=r"missing values: 'logp'.*'-999(.0)?' \(3\)"):
        case("sentinel.csv", missing_codes=[-999])
    dataset = case("sentinel.csv", missing_codes=[-999], missing="drop")
    assert (dataset.rows_dropped, dataset.warnings) == (3, ())
    assert said(dataset.changes, r"Dropped 3 rows.*'-999(.0)?' \(3\)")
    assert LogisticRegression().fit(dataset.predictors, dataset.y).coef_[0, 0] > 0


def test_a_label_that_looks_like_a_code_is_pointed_out(case):
    assert said(case("label_9.csv").warnings, r"'9' \(4 rows\) looks like a code.*drop_labels")
    assert case("label_9.csv", drop_labels=[9]).classes == ("0", "1")
    assert not case("label_9.csv", order=[0, 1, 9]).warnings


def test_merged_cells_are_filled():
    dataset = from_file("merged.xlsx", "lesion")
    assert dataset.fingerprint == from_file("merged_truth.csv", "lesion").fingerprint
    assert said(dataset.changes, "Filled 76 cells of 'dose'.*as_written")
    assert (
        from_file(
            "merged.xlsx", "lesion", as_written=["dose"], missing="impute"
        ).predictors.dose.count()
        == 4
    )


def test_a_named_dash_is_a_class(case):
    dataset = case("dash_grade.csv", "grade", order=["-", 1, 2, 3])
    assert (dataset.classes, np.bincount(dataset.y).tolist()) == (
        ("-", "1", "2", "3"),
        [50, 13, 10, 7],
    )
    with pytest.raises(InputError, match=r"written '-' \(50\).*makes that a value"):
        case("dash_grade.csv", "grade")


@pytest.mark.parametrize("options", [{"as_written": ["region"]}, {"reference": {"region": "NA"}}])
def test_na_can_be_a_level(case, options):
    with pytest.raises(InputError, match=r"'NA' \(26\); dataset.as_written=\[region\]"):
        case("na_level.csv")
    assert case("na_level.csv", **options).predictors["region=NA"].sum() == 26


@pytest.mark.parametrize(
    ("name", "places"), [("footer.csv", r"8\d, 8\d, 8\d"), ("units.csv", "[12]")]
)
def test_summaries_and_units_are_skipped_and_listed(case, name, places):
    dataset = case(name, id="name")
    assert_clean(dataset)
    assert said(dataset.changes, rf"Skipped \w+ {places}, holding")


def test_an_identifier_among_the_predictors_is_pointed_out(case):
    assert said(case("pubchem.csv").warnings, "'PubChem' looks like an identifier.*dataset.id")
    assert_clean(case("pubchem.csv", id="PubChem"))
    unnamed = pd.read_csv(CASES / "pubchem.csv").rename(columns={"PubChem": "compound"})
    assert said(dataset_from_frame(unnamed, "toxic").warnings, "looks like an identifier")
    assert not dataset_from_frame(unnamed, "toxic", features=["compound"]).warnings


def test_hidden_rows_and_columns_are_noted():
    dataset = from_file("hidden.xlsx")
    assert_clean(dataset)
    assert said(dataset.notes, "20 rows that the sheet hides")
    assert said(dataset.notes, "1 column that the sheet hides: 'conc'")


def test_formulas_with_no_saved_values_are_named():
    assert said(from_file("uncached.xlsx").warnings, "'ratio': its formulas have no saved values")
    for options in ({"features": ["ratio"]}, {"target": "ratio"}):
        with pytest.raises(InputError, match="no saved values"):
            from_file("uncached.xlsx", **options)


@pytest.mark.parametrize(
    ("options", "counts", "change"),
    [
        ({"drop_labels": ["equivocal"]}, [59, 17], "Dropped 4 rows"),
        ({"merge_labels": {"equivocal": "Positive"}}, [59, 21], r"'equivocal' \(4\) as 'positive'"),
    ],
)
def test_labels_are_left_out_or_merged(case, options, counts, change):
    with pytest.raises(InputError, match=r"dataset.drop_labels or dataset.merge_labels"):
        case("equivocal.csv", "call", positive="positive")
    dataset = case("equivocal.csv", "call", positive="positive", **options)
    assert np.bincount(dataset.y).tolist() == counts
    assert said(dataset.changes, change)


def test_an_empty_grade_is_dropped_with_a_warning(case):
    order = ["none", "mild", "moderate", "severe"]
    frame = pd.read_csv(
        CASES / "empty_grade.csv", dtype={"grade": pd.CategoricalDtype(order, True)}
    )
    named, typed = case("empty_grade.csv", "grade", order=order), dataset_from_frame(frame, "grade")
    assert (named.fingerprint, named.warnings) == (typed.fingerprint, typed.warnings)
    assert named.classes == ("none", "mild", "severe")
    assert said(named.warnings, "No row has the class 'moderate'")


def test_the_reference_level_is_chosen_or_declared(case):
    chosen = case("levels.csv", features=["site"], reference={"site": "Vehicle"})
    assert chosen.design.features == ("site=high", "site=low")
    site = pd.CategoricalDtype(["unused", "vehicle", "low", "high"])
    typed = dataset_from_frame(pd.read_csv(CASES / "levels.csv", dtype={"site": site}), "toxic")
    assert typed.design.features[2:] == ("site=low", "site=high")
    with pytest.raises(InputError, match="the levels of 'site' are 'high', 'low', 'vehicle'"):
        case("levels.csv", reference={"site": "control"})


def test_grouped_rows_get_a_hint(case):
    assert said(case("dead_of_n.csv", "dead").warnings, "dataset.trials=tested")
    assert said(case("counts.csv", "tumour").warnings, "dataset.counts=n")
    assert not case("dead_of_n.csv", "dead", trials="tested").warnings


def test_a_column_in_percent_refuses_plain_numbers(case):
    dataset = case("percent_train.csv")
    coding = dataset.design.learn(dataset.predictors)
    with pytest.raises(InputError, match=r"line 2.*'5' has no % sign.*was in percent"):
        read_new_rows(CASES / "percent_new.csv", coding)
    with pytest.raises(InputError, match="was in percent"):
        coding.read(pd.read_csv(CASES / "percent_new.csv"))
    assert coding.read(pd.DataFrame({"inhibition": ["5%"]})).inhibition[0] == 0.05


def test_a_file_with_no_header_is_read():
    with pytest.raises(InputError, match="header_row=0"):
        from_file("headerless.csv")
    dataset = from_file("headerless.csv", 3, header_row=0)
    assert (
        dataset.fingerprint == dataset_from_frame(CLEAN.set_axis([1, 2, 3], axis=1), 3).fingerprint
    )
    _, new, _ = read_new_rows(CASES / "headerless.csv", dataset.design.learn(dataset.predictors))
    assert new.equals(dataset.predictors)


def test_single_quotes_are_quotes(case):
    dataset = case("single_quoted.csv", positive=1)
    assert (dataset.classes, dataset.y.tolist()) == (("-1", "1"), CLEAN.toxic.tolist())


@pytest.mark.parametrize("name", ["spss.sav", "stata.dta", "sas.xpt", "calc.ods", "weka.arff"])
def test_other_programs_files_are_read(name):
    assert_clean(from_file(name))


@pytest.mark.parametrize(
    ("costs", "classes", "wanted"),
    [
        (1 / pd.Series([1, 1, 1, 1, 0]).value_counts(), ("0", "1"), (1, 0.25)),
        (1 / pd.Series([True, True, False]).value_counts(), ("false", "true"), (1, 0.5)),
        (1 / pd.Categorical(["b", "b", "a"], ["a", "c", "b"]).value_counts(), ("a", "b"), (1, 0.5)),
        ({1: 1, 2: 10}, ("1", "2"), (1, 10)),
        ({1: 1, 0: 10}, ("0", "1"), (10, 1)),
        ({0: 10, 1: 1}, ("1", "0"), (1, 10)),
        (pd.Series([1, 10]), ("safe", "toxic"), (1, 10)),
    ],
)
def test_costs_are_matched_by_label(costs, classes, wanted):
    assert with_ordered_costs(wlbench.Cost(costs), classes) == wlbench.Cost(wanted)


@pytest.mark.parametrize(
    ("costs", "message"),
    [({"a": 1, "c": 2}, "class 'b', but has 0"), ({"a": 1, "b": 0}, "positive")],
)
def test_bad_costs_by_label_are_refused(costs, message):
    with pytest.raises(InputError, match=message):
        with_ordered_costs(wlbench.Cost(costs), ("a", "b"))


def test_python_fits_a_file_with_the_same_options_and_says_what_changed():
    need(wlbench.get_backend("stanli"))
    with pytest.warns(UserWarning, match="Filled 76 cells") as caught:
        fit = wlbench.fit(CASES / "merged.xlsx", "lesion", sheet=1, missing_codes=(-999,))
    assert len(caught) == 1
    truth = pd.read_csv(CASES / "merged_truth.csv")
    balanced = wlbench.fit(truth, "lesion", weighting=wlbench.Cost(1 / truth.lesion.value_counts()))
    wlbench.assert_agree(fit, balanced)
    with pytest.warns(UserWarning, match="Filled 76 cells"):
        from_sheet = fit.predict(CASES / "merged.xlsx", sheet=1, calibration="corrected")
    assert from_sheet.index[0] == "2"
    assert from_sheet.reset_index(drop=True).equals(fit.predict(truth, calibration="corrected"))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CLEAN, {"sheet": 1}, "no option 'sheet' for a data frame"),
        (CLEAN, {"exclude": "conc"}, r"must be a list, such as \['conc'\]"),
        (CLEAN, {"reference": "low"}, "must be a dictionary"),
        (CLEAN, {"censored": True}, "bound or indicator"),
        (CASES / "calc.ods", {"counts": np.ones(80)}, "must be a column's name"),
        (CASES / "calc.ods", {"weighting": np.ones(80)}, "as a data frame"),
    ],
)
def test_bad_python_options_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        wlbench.fit(data, "toxic", **options)
