"""What a run prints, and how a sweep over a number is shown."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.reporting.made_up import Page

QUESTIONS = ("Do the backends agree?", "Which is fastest?", "What did weighting gain and cost?")


def report():
    return Page(Path("résultats/report.html").read_text(encoding="utf-8"))


def test_it_ends_with_the_reports_answers_which_mlflow_holds_too(wlbench):
    done = wlbench.run("backend=fake,other", "weighting=none,inverse_frequency")
    (parent,) = wlbench.runs("tags.kind = 'sweep'")
    ending = done.out[done.out.index(QUESTIONS[0]) :]
    assert "results.json" not in ending and max(map(len, ending.splitlines())) <= 80
    for question in QUESTIONS:
        headline = re.search(re.escape(question) + r" (.*?\.)", " ".join(ending.split()))[0]
        assert headline in report().text and headline in parent.data.tags["mlflow.note.content"]
    assert "calibration_slope" not in done.out and "Coefficients" not in done.out
    assert "calibration_slope" in wlbench("compare", "--all-metrics").out


@pytest.mark.slow
def test_agreement_takes_a_line_a_problem_unless_something_fails(wlbench):
    def verdicts(*overrides):
        out = wlbench.run("weighting=none,power", *overrides).out
        return re.findall(r" (agree|disagree) +\d", out)

    assert verdicts("backend=other", "backend.stream=1,2,3") == ["agree"] * 2
    found = verdicts("backend.fault=null,shift", "backend.stream=1,2")
    assert len(found) == 1 + 6 and found.count("disagree") == 4


def test_a_single_fit_prints_its_coefficients_and_odds_ratios(wlbench):
    done = wlbench.run()
    (cell,) = done.results["cells"]
    line = next(line for line in done.out.splitlines() if line.startswith("beta[x1]"))
    values = [cell["parameters"]["beta[x1]"][key] for key in ("median", "lower", "upper")]
    shown = [float(number) for number in re.findall(r"-?\d+\.\d+", line)]
    assert shown == pytest.approx([*values, *np.exp(values)], rel=0.006)
    assert "per standard deviation" in done.out and "intervals=sandwich" in done.out
    assert "Odds ratio" in report().text
    (run,) = wlbench.runs("tags.kind = 'cell'")
    seconds = (run.info.end_time - run.info.start_time) / 1000
    assert seconds == pytest.approx(cell["ran"]["finished"] - cell["ran"]["started"], abs=0.002)
    assert {"time/cpu", "time/first_answer", "peak_megabytes"} <= set(run.data.metrics)


@pytest.mark.parametrize(
    ("key", "values", "more", "speed"),
    [
        ("threshold", "0.7,0.1,0.3", "weighting=none,power", False),
        ("weighting.gamma", "1,0.25,0.5", "weighting=none,power", True),
        ("dataset.rows", "400,100,200", "backend=fake,other", True),
    ],
)
@pytest.mark.figures
def test_a_sweep_over_a_number_gets_lines_and_one_table(wlbench, key, values, more, speed):
    done = wlbench.run(f"{key}={values}", more)
    titles = {line for line in done.out.splitlines() if line.startswith("Metrics:")}
    assert len(titles) == 1 and f"against {key}" in titles.pop()
    figures = [dict(each)["alt"] for tag, each in report().elements if tag == "img"]
    assert sum(f"Metrics: simulated, against {key}" in text for text in figures) == 1
    assert any(f"Speed: simulated, against {key}" in text for text in figures) == speed
    assert not any("Effect of weighting" in text for text in figures)
    last = done.results["cells"][-1]
    row = rf"{last['config'][key]:g} +{last['metrics']['sensitivity']:.3f}"
    assert re.search(row, done.out) and re.search(row, report().text)


@pytest.mark.slow
def test_stored_cells_keep_their_order_when_some_came_from_the_cache(wlbench):
    wlbench.run("weighting=power")
    first = wlbench.run("weighting=none,power").results
    assert wlbench("report", "--output", "again").status == 0
    assert wlbench.results("again")["cells"] == first["cells"]
