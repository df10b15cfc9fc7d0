import base64
import math
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk

from harness.reporting import answers, views
from harness.reporting.outputs import write_outputs
from harness.reporting.report import build, comparisons, curves, tables
from harness.reporting.report.build import build_report
from tests.reporting.made_up import HOSTILE, Page, cell, hostile_sweep, sweep

NOISY = {"max_r_hat": 1.2, "min_ess_bulk": 50, "min_ess_tail": 900, "divergences": 3}


def words(svg):
    return [text.text for text in ET.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def trade(lift, start=0):
    before, after = (cell(weighting="power", rows=1000, lift=each) for each in (start, lift))
    found = sweep(cell(rows=1000, scored=before.scored, metrics=before.metrics), after)
    trades = answers.trades(views.metric_blocks(found))
    return answers.weighting(found, trades), trades[0]


@pytest.mark.parametrize(
    ("other", "headline", "reason"),
    [
        ({}, "Yes: the fits of a and b agree.", "largest |z|"),
        ({"shift": 30}, "No: some posteriors differ.", "Monte Carlo errors"),
        ({"diagnostics": NOISY}, "Cannot tell", "R-hat 1.200"),
        ({"density_residual": 0.1}, "No: b fitted a different model.", "residual 1.0e-01"),
        ({"status": "unavailable"}, "Not compared: only a ran.", "reference model's"),
        ({"dataset": "other"}, "Not compared: no two fitted the identical problem.", "residual"),
    ],
)
def test_the_answer_on_agreement_follows_the_verdicts(other, headline, reason):
    answer = answers.agreement(sweep(cell("a"), cell("b", **other)))
    assert answer.headline.startswith(headline)
    assert reason in " ".join(answer.sentences)


def test_a_change_is_a_gain_or_a_cost_only_if_its_interval_excludes_zero():
    answer, found = trade(lift=1.5)
    assert "sensitivity" in found.gains
    assert {"specificity", "Brier score"} <= set(found.costs)  # The Brier score rose.
    assert "AUC" in found.unclear
    assert answer.headline == "It gained on some metrics, and cost on others."

    _, found = trade(lift=0.1)
    assert "PPV" in found.unclear  # It moved, but its interval holds zero.

    _, found = trade(lift=1.499, start=1.5)
    before, after = found.gains["Brier score"].split(" to ")
    assert float(before) > float(after)

    answer, found = trade(lift=0)
    assert not found.gains and not found.costs
    assert answer.headline == "No main metric changed clearly."


def test_the_page_opens_with_the_answers_and_holds_every_part():
    pareto = {"yes": {"max": 0.83, "mean": 0.3, "refitted": 2}}
    together = {"host": "h", "started": 0, "finished": 9}
    loo = {"validation": "loo"}
    report = build_report(
        sweep(
            cell("a", **loo, cached=True, ran=together, pareto_k=pareto),
            cell("a", "power", **loo, warnings=["one class is tiny"]),
            cell("b", **loo, seconds=2, ran=together | {"started": 5}, diagnostics=NOISY),
            cell("b", **loo, seconds=4, repeat=2),
            cell("c", **loo, status="unavailable", reason="no compiler"),
            cell("d", **loo, status="failed", reason="it crashed"),
        )
    )
    text = Page(report.html).text
    in_order = ["Do the backends agree?", "Which is fastest?", "What did weighting", "Posteriors"]
    assert sorted(in_order, key=text.index) == in_order
    for expected in (
        "1 unavailable, 1 failed",
        "no compiler",
        "it crashed",
        "one class is tiny",
        "yes 0.30 0.83 2",
        "a (cached)",
        "3.00 2.00 to 4.00 in 2 runs",
        "ran at the same time",
        "⚠ 1.200",
        "b 1.2.3",
    ):
        assert expected in text
    figures = {picture.name: " ".join(words(picture.svg)) for picture in report.pictures}
    kinds = ("weighting", "curves", "decisions", "posteriors", "z-scores", "timings")
    assert list(figures) == [f"{kind}-1.svg" for kind in kinds]
    assert all("Out-of-sample, by loo" in figures[f"{kind}-1.svg"] for kind in kinds[:2])


def test_six_classes_give_a_table_for_each_cut_with_every_metric_and_the_caveat():
    one = cell(classes="345678")
    found = [table for (table,) in tables.metrics(views.metric_blocks(sweep(one))[0])]
    assert len(found) == 6
    assert all("in-sample, so optimistic" in table.caption for table in found)
    assert [row[1] for table in found for row in table.rows] == [
        views.number(value) for value in one.metrics.values()
    ]
    assert "above class “7”" in found[-1].caption


def test_many_weightings_are_split_over_tables_that_each_start_with_the_unweighted():
    (block,) = views.metric_blocks(sweep(*(cell("a", w) for w in ("p", "none", "q", "r"))))
    change = ["Change", "95% interval"]
    assert [table.headers for table in tables.metrics(block)[0]] == [
        ["Metric", "none", "p", *change, "q", *change],
        ["Metric", "none", "r", *change],
    ]


def test_users_text_stays_text_whatever_their_matplotlibrc(recwarn):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        report = build_report(hostile_sweep())
    page = Page(report.html)
    assert all(text in page.text for text in HOSTILE[:2])
    assert not [tag for tag, given in page.elements if tag == "script" or "onerror" in given]
    embedded = [given["src"] for tag, given in page.elements if tag == "img"]
    decoded = [base64.b64decode(uri.partition(",")[2]).decode() for uri in embedded]
    assert decoded == [picture.svg for picture in report.pictures]
    drawn = [text for svg in decoded for text in words(svg)]
    assert f"beta[{HOSTILE[0]}]" in drawn
    assert "beta[$\\nosuch{x}$ & 毒性\ufffd]" in drawn
    assert not recwarn.list


def test_a_sweep_in_which_every_cell_failed_has_a_page_with_the_reasons():
    report = build_report(sweep(cell(status="failed", reason="it crashed")))
    text = Page(report.html).text
    assert "Unknown: no fit finished." in text and "it crashed" in text
    assert not report.pictures


def test_stuck_chains_and_a_test_set_of_one_class_are_shown_as_such():
    stuck = cell("b", diagnostics=dict.fromkeys(NOISY, math.nan) | {"divergences": 0})
    for row in stuck.parameters.values():
        row |= dict.fromkeys(("mcse_mean", "mcse_sd", "mcse_q5", "mcse_q95", "ess_tail"), math.nan)
        row["sd"] = 0.0
    first = cell("a")
    first.scored = first.scored.take(first.scored.y == 0)
    report = build_report(sweep(first, stuck))
    assert "⚠ undefined" in Page(report.html).text
    assert "need rows of both kinds" in " ".join(words(report.pictures[0].svg))


def test_what_is_not_drawn_is_said(monkeypatch):
    monkeypatch.setattr(build, "MAX_FIGURES", 1)
    many = [f"f{i}" for i in range(99)]
    report = build_report(sweep(cell(features=many), cell(dataset="other")))
    assert Page(report.html).text.count("Not drawn: 1 more") == 3
    drawn = words(report.pictures[2].svg)
    assert (
        sum(text.startswith(("beta[", "intercept")) for text in drawn) == comparisons.MAX_PARAMETERS
    )
    assert "beta[f98]" in drawn and any("40 of 100 parameters" in text for text in drawn)


def test_a_backend_has_curves_of_its_own_only_if_it_disagrees():
    def legend(shift):
        (draw,) = curves.curves(sweep(cell("a"), cell("b", shift=shift)))
        with build.drawing():
            return [text for text in words(draw().svg()) if text.startswith("none")]

    assert legend(shift=0) == ["none"]
    assert legend(shift=30) == ["none · a", "none · b"]


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 9)), max_size=30))
def test_curves_are_those_of_scikit_learn_with_ties_too(rows):
    truth, score = (np.array(column) for column in zip((True, 5), (False, 5), *rows, strict=True))
    found = curves.rates(truth, score / 9, np.ones(len(truth)))
    false, true, levels = sk.roc_curve(truth, score / 9, drop_intermediate=False)
    assert np.allclose([1 - found.specificity, found.sensitivity], [false[1:], true[1:]])
    assert np.allclose(found.level, levels[1:])
    assert np.allclose(found.precision, sk.precision_recall_curve(truth, score)[0][-2::-1])


def test_curves_of_100_000_rows_are_small_and_keep_their_shape():
    split = cell(rows=100_000, metrics={}).scored.splits()[""]
    weight = np.ones(len(split.truth))
    found = curves.rates(split.truth, split.score, weight)
    assert len(found.level) <= curves.MAX_POINTS
    area = np.trapezoid(found.sensitivity, 1 - found.specificity)
    assert area == pytest.approx(sk.roc_auc_score(split.truth, split.score), abs=1e-3)
    predicted, observed = curves.reliability(
        split, weight
    )  # These rows are calibrated by construction.
    assert np.allclose(predicted, observed, atol=0.03) and np.ptp(predicted) > 0.5


def test_a_later_run_removes_our_stale_figures_and_none_of_the_users(tmp_path):
    first = write_outputs(sweep(cell("a"), cell("b"), cell("a", "power")), tmp_path)
    figures = tmp_path / "figures"
    assert set(first) == {path for path in tmp_path.rglob("*") if path.is_file()}
    (figures / "kept.svg").write_bytes((figures / "timings-1.svg").read_bytes())
    (figures / "curves-7.svg").write_bytes(b"\xff the user's")
    edited = figures / "weighting-1.svg"
    edited.write_bytes(edited.read_bytes().replace(b"Effect", b"Result"))

    second = write_outputs(sweep(cell()), tmp_path)
    ours = {path.name for path in second if path.parent == figures}
    assert ours == {"curves-1.svg", "decisions-1.svg", "posteriors-1.svg"}
    assert {p.name for p in figures.iterdir()} == ours | {"kept.svg", "curves-7.svg", edited.name}
    assert "ROC" in words((figures / "curves-1.svg").read_bytes())
