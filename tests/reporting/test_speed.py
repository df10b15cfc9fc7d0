import pytest

from harness.reporting import views
from harness.reporting.speed import speed
from tests.reporting.made_up import cell, sweep


def answer(*cells):
    found = sweep(*cells)
    return speed(found, views.timings(found))


def repeats(backend, seconds, weighting="none"):
    return [cell(backend, weighting, repeat=n, seconds=s) for n, s in enumerate(seconds, 1)]


def test_one_timing_names_no_winner():
    found = answer(cell("a", seconds=30), cell("b", seconds=1))
    assert found.headline == "One timing cannot tell which is fastest."
    assert "b had 30.00 times a's" in found.sentences[0] and "repeats=5" in found.sentences[1]
    assert answer(cell("a"), cell("b", "power", seconds=9)).headline.startswith("Not compared")


@pytest.mark.parametrize(
    ("seconds", "headline"),
    [([2, 2.1, 1.9], "b samples fastest."), ([1, 2, 4], "Too close to call.")],
)
def test_repeats_name_a_winner_only_beyond_their_noise(seconds, headline):
    found = answer(*repeats("a", seconds), *repeats("b", [1, 1, 1]))
    assert found.headline == headline and "2.00 times" in found.sentences[0]
    assert "95% interval" in found.sentences[0]


def test_problems_with_different_winners_have_none_overall():
    fast, slow = [1, 1, 1], [2, 2.1, 2]
    cells = [*repeats("a", fast), *repeats("b", slow)]
    found = answer(*cells, *repeats("a", slow, "power"), *repeats("b", fast, "power"))
    assert found.headline == "No backend wins on most problems."


def test_a_lead_is_split_into_the_samplers_part_and_the_toolchains():
    first, second = cell("a", seconds=1), cell("b", seconds=2)
    first.diagnostics["gradients"], second.diagnostics["gradients"] = 10_000, 40_000
    said = answer(first, second).sentences[0]
    assert "4.00 times the samples a gradient (the sampler), and 0.50 times the gradients" in said


def test_other_load_and_unlike_settings_are_named():
    cells = [cell("a"), cell("b"), cell("c")]
    for each in cells:
        each.ran |= {"other_load": 0.1, "metric": "dense"}
    assert answer(*cells).tone == ""
    cells[2].ran |= {"other_load": 0.75, "metric": "diagonal"}
    found = answer(*cells)
    said = " ".join(found.sentences)
    assert "75% of the cores during 1 fit" in said and found.tone == "unsure"
    assert "metric is dense on a and b, but diagonal on c" in said
