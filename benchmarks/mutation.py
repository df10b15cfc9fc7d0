"""How many mechanical mistakes in the programs the conformance suite finds.

    python -m benchmarks.mutation [stan] [pymc] [turing] [--seed 1] [--only PATTERN]

A mutant that passes the suite survives. `mutation_survivors.toml` must say why each survivor is
the same model, or the exit status is 1.

To spare a compilation for every mutant, the checks of the density run on stanli, on PyTensor's
Python interpreter, and on Julia with no precompilation. They stop at the first failure, and
those that failed last come first. A mutant that passes them with no reason on file goes on to the
checks that sample.
"""

import re
import shutil
import sys
import tempfile
import tomllib
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from backends.pymc import PyMCBackend
from backends.stan import StanliBackend
from backends.turing import TuringBackend
from benchmarks.mutants import Mutant, mutants_of
from harness.checks.results import Status
from harness.checks.suite import (
    MODELS,
    Check,
    Subject,
    density_checks,
    sampling_checks,
    subjects_of,
)
from harness.cli.models import chosen_models
from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.task import Task
from harness.execution.runner import Runner
from harness.models.problem import Problem
from harness.released import PROGRAMS
from harness.reporting import terminal

SURVIVORS = Path(__file__).with_name("mutation_survivors.toml")
OUTCOMES = ("does not run", "found", "same model", "UNEXPLAINED")
TIME_LIMIT = 600
_JULIA_PROGRAM = """
function (package, folder, name)
    parent = Module()
    Core.eval(parent, :(const WeightedModels = $package))
    package.PROGRAMS[name] = Core.eval(parent, :(module Mutant
        Base.Experimental.@compiler_options optimize=0 compile=min infer=false
        using Turing
        import ..WeightedModels
        include($("$folder/src/programs/$name.jl"))
    end))
    return nothing
end
"""
_JULIA_MODELS = """
function (package, folder, name)
    mutant = Module()
    Core.eval(mutant, quote
        Base.Experimental.@optlevel 0
        const Package = $package
        using Turing
        using .Package: AutoFixedChunks, ChunkDual, Problem, n_features
        using .Package: Dual, ForwardDiff, Partials, log1mexp, mul!, partials, value
    end)
    foreach(file -> Base.include(mutant, "$folder/src/$file"), ("rows.jl", "models.jl"))
    Core.eval(mutant, :(function make_model(data)
        prior = data.shrinkage == 1 ? :_shrinkage : :_normal
        return getfield($mutant, Symbol(data.K == 2 ? :binary : :ordinal, prior))(Problem(data))
    end))
    package.PROGRAMS[name] = mutant
    return nothing
end
"""


class QuickStan(StanliBackend):
    def use(self, folder: str, program: str) -> None:
        self.programs = folder


class QuickPyMC(PyMCBackend):
    def use(self, folder: str, program: str) -> None:
        self.programs = folder
        self._functions: dict[object, Any] = {}

    def prepare(self, task: Task) -> None:
        pass

    def log_density(self, task: Task, points: Points) -> Floats:
        import pymc as pm
        from pymc.model.transform.conditioning import remove_value_transforms
        from pytensor.compile.mode import Mode

        from backends.pymc.arrays import Space

        no_rewrites: Any = None  # They take longer than they save.

        program, key = self._source.load(task), (task.program, *task.parameters)
        if key not in self._functions:
            model = remove_value_transforms(program.model(task))
            self._functions[key] = (
                Space(model),
                model,
                model.compile_logp(mode=Mode("py", no_rewrites)),
            )
        (space, model, function), data = self._functions[key], program.arrays(task)
        space.check_shapes(task, data)
        pm.set_data({name: data[name] for name in data if name in model}, model=model)
        each = (
            dict(zip(points, point, strict=True)) for point in zip(*points.values(), strict=True)
        )
        return np.array([function({k: np.asarray(v) for k, v in point.items()}) for point in each])


class QuickTuring(TuringBackend):
    """Compiles only the files of one program, which stand in for the package's."""

    def use(self, folder: str, program: str) -> None:
        session, code = self._session, _JULIA_MODELS if program in PROGRAMS else _JULIA_PROGRAM
        session.apply(session.main.seval(code), session.load(), folder, program)
        self._compiled.clear()


# The real backend, the quick one, and the files that hold the models.
LANGUAGES: dict[str, tuple[Any, Any, list[str]]] = {
    "stan": (StanliBackend, QuickStan, ["*.stan"]),
    "pymc": (PyMCBackend, QuickPyMC, ["[!_]*.py", "_logistic.py", "_priors.py"]),
    "turing": (TuringBackend, QuickTuring, ["src/models.jl", "src/rows.jl", "src/programs/*.jl"]),
}


@cache
def every_subject() -> list[Subject]:
    return list(subjects_of(chosen_models([], None)).values())


def subjects_for(mutant: Mutant) -> list[Subject]:
    """Those that run its file. A function that is named for some of them serves no other.

    What the paper's four share with newer models, the four alone must check.
    """
    stem = mutant.path.stem
    if stem == "_priors":
        users = [each for each in every_subject() if re.search("priors|horseshoe", each.program)]
    else:
        users = [each for each in every_subject() if each.program == stem] or [*MODELS.values()]
    head = r"^(?:@model )?(?:function|def) (\w+).*(?:\n(?: .*)?)*\Z"
    function = re.search(head, mutant.text[: mutant.start], re.M)
    for word in function[1].replace("named", "priors").split("_") if function else ():
        users = [each for each in users if word in each.name.split("-")] or users
    return users


@cache
def reasons() -> list[dict[str, Any]]:
    return list(tomllib.loads(SURVIVORS.read_text(encoding="utf-8"))["survivors"])


def reason_for(mutant: Mutant) -> str | None:
    for entry in reasons():
        if re.fullmatch(entry["file"], mutant.path.name) and any(
            re.search(pattern, str(mutant)) for pattern in entry["mutants"]
        ):
            return str(entry["reason"])
    return None


class Trial:
    """One language's mutants, on one worker."""

    def __init__(self, language: str, seed: int) -> None:
        self.real, quick, patterns = LANGUAGES[language]
        self.runner = Runner(quick(), cores=1, time_limit=TIME_LIMIT)
        self.folder, self.seed = self.real().folder, seed
        paths = (path for pattern in patterns for path in sorted(self.folder.glob(pattern)))
        self.mutants = [mutant for path in paths for mutant in mutants_of(path)]
        self._checks: dict[str, list[Check]] = {}
        self._sampled: set[str] = set()
        self._last_to_fail = ""

    def outcome(self, mutant: Mutant) -> str:
        # The last mutant was near this one, so the same model is likeliest to show it.
        subjects = sorted(subjects_for(mutant), key=lambda each: each.name != self._last_to_fail)
        with tempfile.TemporaryDirectory() as scratch:
            ignored = shutil.ignore_patterns("__pycache__")
            copy = shutil.copytree(self.folder, Path(scratch, "programs"), ignore=ignored)
            (copy / mutant.path.relative_to(self.folder)).write_text(mutant.program, "utf-8")
            for subject in subjects:
                if found := self.check_density(copy, subject):
                    self._last_to_fail = subject.name
                    return found
            if reason_for(mutant):
                return "same model"
            is_found = any(self.found_by_sampling(copy, subject) for subject in subjects)
            return "found" if is_found else "UNEXPLAINED"

    def check_density(self, folder: Path, subject: Subject) -> str | None:
        """None if the program in this folder passes."""
        if subject.name not in self._checks:
            checks = density_checks(self._evaluate, subject, self.seed, shrinking=False, apart=True)
            self._checks[subject.name] = list(checks)
            _require_sound(subject, self.check_density(self.folder, subject))
        try:
            self.runner.call("use", str(folder), subject.program)
        except BackendError:
            return "does not run"
        ordered = self._checks[subject.name]
        if not (trouble := _first_trouble(ordered)):
            return None
        if number := trouble[0]:
            ordered.insert(1, ordered.pop(number))  # The first stays, to tell what does not run.
        return "does not run" if trouble == (0, "error") else "found"

    def found_by_sampling(self, folder: Path, subject: Subject) -> bool:
        is_found = self._fails_in_sampling(folder, subject)
        if is_found and subject.name not in self._sampled:
            _require_sound(subject, self._fails_in_sampling(self.folder, subject))
            self._sampled.add(subject.name)
        return is_found

    def _fails_in_sampling(self, folder: Path, subject: Subject) -> bool:
        with self._sampling_runner(folder, subject) as runner:
            return bool(_first_trouble(sampling_checks(runner, subject, self.seed)))

    def _sampling_runner(self, folder: Path, subject: Subject) -> AbstractContextManager[Runner]:
        if isinstance(self.runner.backend, QuickTuring):
            self.runner.call("use", str(folder), subject.program)
            return nullcontext(self.runner)  # It has the real sampler.
        return Runner(self.real(programs=str(folder)), cores=1, time_limit=TIME_LIMIT)

    def _evaluate(self, problem: Problem, points: Points) -> Floats:
        return np.asarray(self.runner.call("log_density", problem, points))


def _require_sound(subject: Subject, trouble: object) -> None:
    if trouble:
        raise BackendError(f"{subject.name} fails with no mutation")


def _first_trouble(checks: Iterable[Check]) -> tuple[int, Status] | None:
    for number, (_, _, check) in enumerate(checks):
        try:
            status, _ = check()
        except BackendError:
            status = "error"
        if status != "passed":
            return number, status
    return None


def outcomes(language: str, seed: int, only: str) -> Iterator[tuple[Mutant, str]]:
    trial = Trial(language, seed)
    with trial.runner:
        chosen = (mutant for mutant in trial.mutants if re.search(only, mutant.listed))
        yield from ((mutant, trial.outcome(mutant)) for mutant in chosen)


def main() -> int:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("languages", nargs="*", default=list(LANGUAGES), help=", ".join(LANGUAGES))
    parser.add_argument("--seed", type=int, default=1, help="of the generated problems")
    parser.add_argument("--only", default="", help="a regular expression, like binary.stan:52")
    options = parser.parse_args()
    table, unexplained = terminal.new_table("language", "mutants", *OUTCOMES), 0
    for language in options.languages:
        if reason := LANGUAGES[language][0]().why_unavailable():
            sys.exit(f"{language} is unavailable: {reason}")
        counts: Counter[str] = Counter()
        for mutant, outcome in outcomes(language, options.seed, options.only):
            counts[outcome] += 1
            if outcome in OUTCOMES[2:]:
                why = reason_for(mutant) or outcome
                print(f"{mutant.listed}\n    {why}", flush=True)
        table.add_row(language, str(counts.total()), *(str(counts[each]) for each in OUTCOMES))
        unexplained += counts["UNEXPLAINED"]
    terminal.show_table(terminal.console(), "Mutants", table, f"Seed {options.seed}.")
    return int(unexplained > 0)


if __name__ == "__main__":
    sys.exit(main())
