"""Without Julia: the syntax of the .jl files, and the Python side on a recording of real Turing.

After any edit of the Julia sources, record again where Julia is set up:

    python -m tests.backends.turing.test_recording
"""

import json
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tree_sitter
import tree_sitter_julia

from backends.turing import TuringBackend
from backends.turing.arrays import STATS
from harness.analysis.agreement import density_residual
from harness.core.errors import BackendError
from harness.core.files import digest
from harness.core.sampler import Sampler
from harness.execution.worker import Worker
from harness.models.logistic import Model
from harness.models.problem import Problem

ROOT = Path(__file__).resolve().parents[3]
RECORDING = Path(__file__).with_name("recording.json")
# What is asked must not hang on the last bit of a Newton fit, which differs between machines.
SAMPLER = Sampler(chains=2, warmup=200, draws=10, seed=3, metric="diagonal", start="random")
CASES = {
    f"{likelihood}_{prior}": (n_classes, prior)
    for likelihood, n_classes in (("binary", 2), ("ordinal", 4))
    for prior in ("normal", "shrinkage")
}


def problem_of(case):
    n_classes, prior = CASES[case]
    row = np.arange(12)
    return Problem(
        x=np.column_stack([row / 4 - 1, (row * 5 % 7) / 2 - 2]),
        y=row * 7 % 11 % n_classes,
        weights=row % 5 / 2,
        n_classes=n_classes,
        features=("a", "b"),
        model=Model(prior=prior, intercept_sd=3, cutpoint_sd=4, beta_sd=2, mu_sd=1, sigma_sd=0.5),
    )


def test_a_users_models_file_need_not_define_what_our_other_programs_use(tmp_path):
    (tmp_path / "models.jl").write_text("const ADTYPE = AutoFixedChunks()")
    staged = {path.name for path in TuringBackend(programs=str(tmp_path)).sources()}
    assert "binary.jl" in staged and not staged & {"_priors.jl", "endpoints.jl"}


def sources_hash():
    files = [path for path in TuringBackend().sources() if path.suffix != ".py"]
    return digest([path.read_text(encoding="utf-8") for path in files])


def exercise(backend, case):
    posterior = backend.sample(problem_of(case), SAMPLER)
    return posterior, backend.log_density(problem_of(case), posterior.points())


def arguments_hash(function, arguments):
    # The first argument of the other functions is a Julia object.
    return digest(function, *(arguments if function == "unflatten_task" else arguments[1:]))


class Recorder(TuringBackend):
    def record(self, case):
        session, calls = self._session, []

        class Spy:
            def call(self, function, *arguments):
                result = session.call(function, *arguments)
                kept = result.tolist() if isinstance(result, np.ndarray) else None
                calls.append({"asked": arguments_hash(function, arguments), "answer": kept})
                return result

        self._session = Spy()
        exercise(self, case)
        self._session = session
        return calls


class Replay:
    def __init__(self, calls):
        self.calls = iter(calls)

    def call(self, function, *arguments):
        call = next(self.calls)
        assert call["asked"] == arguments_hash(function, arguments), __doc__
        return np.array(call["answer"])


def replaying(calls):
    backend = TuringBackend()
    backend._session = Replay(calls)
    return backend


@pytest.fixture(scope="module")
def recording():
    return json.loads(RECORDING.read_text())


def syntax_errors(source):
    parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_julia.language()))
    nodes, lines = [parser.parse(source).root_node], []
    while nodes:
        node = nodes.pop()
        lines += [node.start_point.row + 1] if node.is_error or node.is_missing else []
        nodes += node.children
    return lines


@pytest.mark.parametrize(
    "path",
    [
        path.relative_to(ROOT).as_posix()
        for folder in ("julia", "backends/turing", "examples")
        for path in sorted((ROOT / folder).rglob("*.jl"))
    ],
)
def test_julia_file_parses(path):
    assert syntax_errors((ROOT / path).read_bytes()) == []


def test_the_parser_notices_a_missing_end():
    source = (ROOT / "julia/src/models.jl").read_bytes()
    assert syntax_errors(source.replace(b"\nend\n", b"\n", 1))


def test_own_programs_report_the_statistics_in_the_order_that_ours_do():
    """own.jl has its own list, since it runs without our package."""
    ours, own = (
        re.findall(r":(\w+),", re.search(r"STATISTICS = \(.*?\n\)", path.read_text(), re.S)[0])
        for path in (ROOT / "julia/src/sampling.jl", ROOT / "backends/turing/own.jl")
    )
    assert own == ours and len(own) == len(STATS)


def test_the_julia_sources_were_run_after_their_last_edit(recording):
    assert recording["format"] == 1
    assert recording["sources"] == sources_hash(), __doc__


@pytest.mark.parametrize("case", CASES)
def test_recorded_output_is_read_with_the_reference_density(recording, case):
    posterior, evaluated = exercise(replaying(recording["cases"][case]), case)
    problem, stats = problem_of(case), posterior.stats
    reference = problem.log_density(posterior.points())

    assert list(posterior.draws) == list(problem.shapes)
    assert density_residual(stats["log_density"].to_numpy().ravel(), reference) < 1e-12
    assert density_residual(evaluated, reference) < 1e-12
    unweighted = replace(problem, weights=np.ones(12)).log_density(posterior.points())
    assert density_residual(evaluated, unweighted) > 1e-3

    # Each statistic is in its own column.
    assert (stats["step_size"] == stats["step_size"][:, 0]).all()
    assert (stats["energy"] > -stats["lp"]).all()
    assert ((stats["acceptance_rate"] >= 0) & (stats["acceptance_rate"] <= 1)).all()
    assert (stats["n_steps"] >= 2 ** stats["tree_depth"] - 1).all()
    assert (stats["n_steps"] < 2 ** (stats["tree_depth"] + 1)).all()
    assert stats["diverging"].dtype == bool


def test_output_of_the_wrong_size_is_refused(recording):
    made, sampled, *_ = recording["cases"]["binary_normal"]
    backend = replaying([made, sampled | {"answer": sampled["answer"][:-10]}])
    with pytest.raises(BackendError, match="returned 190 numbers"):
        backend.sample(problem_of("binary_normal"), SAMPLER)


def record():
    with closing(Worker(Recorder())) as worker:
        worker.call("start", 1, limit=None)
        cases = {case: worker.call("record", case, limit=None)[0] for case in CASES}
    about = {
        "format": 1,
        "about": "A recording of real Turing, replayed by test_recording.py.",
        "versions": TuringBackend().versions(),
        "sources": sources_hash(),
    }
    RECORDING.write_text(json.dumps(about | {"cases": cases}) + "\n")


if __name__ == "__main__":
    record()
