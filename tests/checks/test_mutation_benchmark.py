"""The mutation benchmark's own correctness, on a few of its mutants."""

import pytest

from backends.stan import StanliBackend
from benchmarks import mutation
from benchmarks.mutants import mutants_of
from tests.support import need


def test_each_kind_of_mutant_is_made_and_no_comment_is_touched(tmp_path):
    program = tmp_path / "tiny.stan"
    program.write_text("parameters {\n  real mu;\n}\nmodel {\n  target += 2 * w[k]; // 1 + 1\n}\n")
    mutants = mutants_of(program)
    kinds = {"operator", "constant", "name", "index", "bound", "dropped", "clamp"}
    assert {mutant.kind for mutant in mutants} == kinds
    assert all("// 1 + 1" in each.program and each.program != each.text for each in mutants)


@pytest.mark.slow
def test_a_survivor_needs_a_reason(monkeypatch):
    need(StanliBackend())
    only = r"^binary.*(min\(w0\) «== → [<>]=»|«beta_sd → sigma_sd)"
    found = {each.new: outcome for each, outcome in mutation.outcomes("stan", 1, only)}
    assert (found["<="], found[">="], found["sigma_sd"]) == ("found", "same model", "found")
    monkeypatch.setattr(mutation, "reasons", list)
    [(_, outcome)] = mutation.outcomes("stan", 1, r"^binary.*min\(w0\) «== → >=»")
    assert outcome == "UNEXPLAINED"
