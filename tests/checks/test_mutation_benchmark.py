"""The mutation benchmark's own correctness, on a few of its mutants."""

from pathlib import Path

import pytest

from backends.stan import StanliBackend
from benchmarks import mutation
from benchmarks.mutants import mutants_of
from harness.checks.suite import MODELS
from harness.models.cases import with_named_priors
from tests.support import need

ROOT = Path(__file__).parents[2]


def test_each_kind_of_mutant_is_made_and_no_comment_is_touched(tmp_path):
    program = tmp_path / "tiny.stan"
    program.write_text("parameters {\n  real mu;\n}\nmodel {\n  target += 2 * w[k]; // 1 + 1\n}\n")
    mutants = mutants_of(program)
    kinds = {"operator", "constant", "name", "index", "bound", "dropped", "clamp"}
    assert {mutant.kind for mutant in mutants} == kinds
    assert all("// 1 + 1" in each.program and each.program != each.text for each in mutants)


@pytest.mark.parametrize(
    ("file", "line", "names"),
    [
        ("stan/endpoints.stan", "kind", ["endpoints-pooled", "endpoints-separate"]),
        ("stan/binary.stan", "N0", ["binary-normal", "binary-shrinkage"]),
        ("backends/pymc/programs/_priors.py", "slab", ["binary-horseshoe", "ordinal-horseshoe"]),
        ("julia/src/programs/ordinal_priors.jl", "mu ~", ["ordinal-priors-shrinkage"]),
        ("julia/src/models.jl", "ifelse", list(MODELS)),
    ],
)
def test_a_mutant_is_tried_on_the_models_that_run_it(file, line, names):
    mutant = next(each for each in mutants_of(ROOT / file) if line in str(each))
    assert [each.name for each in mutation.subjects_for(mutant)] == names


@pytest.mark.parametrize("subject", mutation.every_subject()[4:], ids=lambda each: each.name)
def test_problems_name_every_feature_and_none_and_late_ones(subject):
    problems = [case.problem for case in with_named_priors(subject.model, subject.classes, 1)]
    named = [problem.model.is_named for problem in problems]
    assert {problem.program for problem in problems} == {subject.program}
    assert any(map(all, named)) and not all(map(any, named))
    assert any(each[500:].any() for each in named)


@pytest.mark.slow
def test_a_mistake_that_needs_a_tiny_slab_and_a_typical_z_is_found():
    need(StanliBackend())
    [(_, outcome)] = mutation.outcomes("stan", 1, r"^binary_horseshoe.*square\(«scale → fmax")
    assert outcome == "found"


@pytest.mark.slow
def test_a_survivor_needs_a_reason(monkeypatch):
    need(StanliBackend())
    only = r"^binary\.stan.*(min\(w0\) «== → [<>]=»|«beta_sd → sigma_sd)"
    found = {each.new: outcome for each, outcome in mutation.outcomes("stan", 1, only)}
    assert (found["<="], found[">="], found["sigma_sd"]) == ("found", "same model", "found")
    monkeypatch.setattr(mutation, "reasons", list)
    [(_, outcome)] = mutation.outcomes("stan", 1, r"^binary.*min\(w0\) «== → >=»")
    assert outcome == "UNEXPLAINED"
