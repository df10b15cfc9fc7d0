"""The conformance suite: whether a backend is the reference model."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from harness.analysis.diagnostics import Summary
from harness.checks.density import DENSITY_CHECKS, check_density
from harness.checks.exact import quadrature, sorted_normals
from harness.checks.problems import (
    Likelihood,
    density_problems,
    quadrature_problem,
    uninformative_problem,
)
from harness.checks.results import CheckResult, Finding, Level
from harness.checks.sampling import SAMPLER, check_draws, check_posterior, check_seeds
from harness.core.errors import BackendError, require
from harness.execution.runner import Runner
from harness.models.logistic import Prior

MODELS: dict[str, tuple[Likelihood, Prior]] = {
    "binary-normal": ("binary", "normal"),
    "binary-shrinkage": ("binary", "shrinkage"),
    "ordinal-normal": ("ordinal", "normal"),
    "ordinal-shrinkage": ("ordinal", "shrinkage"),
}

Check = tuple[Level, str, Callable[[], Finding]]


def run_suite(runner: Runner, models: Sequence[str] = tuple(MODELS)) -> Iterator[CheckResult]:
    """Every check of these models, each as it ends."""
    require(
        models and set(models) <= set(MODELS),
        f"models must be a list of some of {', '.join(MODELS)}, not {models!r}",
    )
    for model in models:
        yield from _run_model(model, list(_checks(runner, *MODELS[model])))


def _run_model(model: str, checks: list[Check]) -> Iterator[CheckResult]:
    """A check is skipped where it could only repeat an earlier one's trouble, and hide it."""
    done: list[CheckResult] = []
    for level, name, check in checks:
        began = time.perf_counter()
        wrong_density = any(each.is_trouble and each.level == "density" for each in done)
        finding: Finding
        if done and done[0].status == "error":
            finding = "skipped", "the model does not run"
        elif wrong_density and name not in DENSITY_CHECKS:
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


def _checks(runner: Runner, likelihood: Likelihood, prior: Prior) -> Iterator[Check]:
    problems = density_problems(likelihood, prior)
    for name, comparisons in DENSITY_CHECKS.items():
        yield "density", name, partial(check_density, comparisons, runner.log_density, problems)

    small = quadrature_problem(likelihood, prior)
    fit = cache(lambda: runner.fit(small, SAMPLER))
    yield "density", "own draws", lambda: check_draws(fit())
    yield (
        "posterior",
        "quadrature",
        lambda: check_posterior(runner, small, fit(), _quadrature(likelihood, prior)),
    )
    if likelihood == "ordinal":
        yield "posterior", "sorted normals", partial(_check_sorted_normals, runner, prior)
    yield "posterior", "seeds", partial(check_seeds, runner, small)


def _check_sorted_normals(runner: Runner, prior: Prior) -> Finding:
    problem = uninformative_problem(prior)
    exact = sorted_normals(problem.n_classes - 1, problem.data["cutpoint_sd"])
    return check_posterior(runner, problem, runner.fit(problem, SAMPLER), exact)


@cache
def _quadrature(likelihood: Likelihood, prior: Prior) -> Summary:
    return quadrature(quadrature_problem(likelihood, prior))
