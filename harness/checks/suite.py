"""The conformance suite: whether a backend is the reference model."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby

from harness.checks.density import IDENTITIES, VARIATIONS, Evaluate, check_cases, check_identity
from harness.checks.results import CheckResult, Finding, Level
from harness.checks.sampling import SAMPLER, check_draws, check_posterior, check_seeds
from harness.core.errors import BackendError, require
from harness.execution.runner import Runner
from harness.models.cases import Case, ordinary_case
from harness.models.classifier import Classifier
from harness.models.logistic import Model
from harness.released import PROGRAMS
from harness.tables.limits import MAX_CLASSES

Check = tuple[Level, str, Callable[[], Finding]]


@dataclass(frozen=True)
class Subject:
    """A model, and the numbers of classes that one of its programs serves."""

    model: Classifier
    classes: range

    @property
    def program(self) -> str:
        return self.model.program(self.classes[0])

    @property
    def name(self) -> str:
        words = [*self.program.split("_"), self.model.label]
        return "-".join(dict.fromkeys(words))

    def ordinary(self, seed: int, **recipe: object) -> Case:
        return ordinary_case(self.model, self.classes, seed, **recipe)


def subjects_of(models: Iterable[Classifier]) -> dict[str, Subject]:
    subjects = []
    for model in models:
        every = range(model.min_classes, (model.max_classes or MAX_CLASSES) + 1)
        for _, group in groupby(every, model.program):
            classes = list(group)
            subjects.append(Subject(model, range(classes[0], classes[-1] + 1)))
    subjects.sort(key=lambda each: (each.program not in PROGRAMS, each.name))
    return {each.name: each for each in subjects}


# The paper's four, which every backend must have.
MODELS = subjects_of([Model(prior="normal"), Model(prior="shrinkage")])


def run_suite(
    runner: Runner, models: Sequence[str | Classifier | Subject] = tuple(MODELS), seed: int = 1
) -> Iterator[CheckResult]:
    """Every check of these models, each as it ends. `seed` decides the generated problems."""
    known = isinstance(models, Iterable) and all(
        isinstance(each, Classifier | Subject) or each in list(MODELS) for each in models
    )
    require(
        models and known, f"models must be a list of some of {', '.join(MODELS)}, not {models!r}"
    )
    for each in models:
        chosen = MODELS[each] if isinstance(each, str) else each
        for subject in [chosen] if isinstance(chosen, Subject) else subjects_of([chosen]).values():
            exact = list(density_checks(runner.log_density, subject, seed))
            yield from _run_model(subject.name, exact, list(sampling_checks(runner, subject, seed)))


def density_checks(
    evaluate: Evaluate, subject: Subject, seed: int, *, shrinking: bool = True, apart: bool = False
) -> Iterator[Check]:
    """With `apart`, each generated problem is a check of its own, and every check can run again."""
    ordinary = subject.ordinary(seed)
    against_reference = partial(check_cases, evaluate, shrinking=shrinking)
    for name, variation in VARIATIONS.items():
        yield "density", name, partial(against_reference, list(variation(ordinary)))
    for name, identity in IDENTITIES.items():
        yield "density", name, partial(check_identity, identity, evaluate, ordinary)
    generated = subject.model.cases(subject.classes, seed)
    for cases in ([case] for case in generated) if apart else [generated]:
        yield "density", "generated", partial(against_reference, cases)


def sampling_checks(runner: Runner, subject: Subject, seed: int) -> Iterator[Check]:
    known = subject.model.known_posteriors(subject.classes[0])
    small = next((each.problem for each in known.values()), subject.ordinary(seed).problem)
    large = subject.ordinary(
        seed, counts=(1300, 1100), features=14, classes=50, weights="class", step=0.25
    )
    fit = cache(lambda problem: runner.fit(problem, SAMPLER))
    yield "density", "own draws", lambda: check_draws(runner, fit(small), small, large.problem)
    for name, each in known.items():
        yield "posterior", name, partial(check_posterior, runner, fit, each)
    yield "posterior", "seeds", partial(check_seeds, runner, small)


def _run_model(model: str, exact: list[Check], sampling: list[Check]) -> Iterator[CheckResult]:
    """A check is skipped where it could only repeat an earlier one's trouble, and hide it."""
    done: list[CheckResult] = []
    for level, name, check in exact + sampling:
        began = time.perf_counter()
        wrong_density = any(each.is_trouble and each.level == "density" for each in done)
        finding: Finding
        if done and done[0].status == "error":
            finding = "skipped", "the model does not run"
        elif wrong_density and len(done) >= len(exact):
            finding = "skipped", "a check of the density did not pass"
        else:
            try:
                finding = check()
            except BackendError as error:
                finding = "error", str(error)
        status, message = finding
        seconds = time.perf_counter() - began
        done.append(
            CheckResult(
                model=model,
                check=name,
                level=level,
                status=status,
                message=message,
                seconds=seconds,
            )
        )
        yield done[-1]
