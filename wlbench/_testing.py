"""Comparing fits and checking backends, from a notebook or from pytest."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from harness.analysis.agreement import Agreement, judge
from harness.checks.programs import BACKENDS, check_folder
from harness.checks.results import CheckResult
from harness.checks.suite import MODELS, run_suite
from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.core.sampler import Sampler
from harness.datasets.source import Source
from harness.execution.study import Study
from harness.models.classifier import Classifier
from harness.models.logistic import Model
from harness.models.own import Own
from harness.models.problem import Problem
from harness.models.weightings import Weighting
from wlbench._backends import get_backend, runner_for
from wlbench._inputs import Data, dataset_of, with_weighting
from wlbench._named import named

if TYPE_CHECKING:
    from wlbench._fitting import Fit


def compare(first: "Fit", second: "Fit") -> Agreement:
    """The verdict on two fits of one problem. Fits of different problems raise `InputError`."""
    a, b = first._study.problem, second._study.problem
    same = {
        "features": a.features == b.features,
        "data": np.array_equal(a.x, b.x) and np.array_equal(a.y, b.y),
        # Two ways to write one weighting may round differently.
        "weights": a.y.shape == b.y.shape and np.allclose(a.weights, b.weights, rtol=1e-12, atol=0),
        "priors": a.model == b.model,
    }
    differing = " and ".join(part for part, equal in same.items() if not equal)
    require(not differing, f"these are fits of different problems: their {differing} differ")
    return judge(first._sampled, second._sampled)


def assert_agree(first: "Fit", second: "Fit") -> None:
    """Raise `AssertionError` unless the verdict is `agree`. `inconclusive` fails too."""
    __tracebackhide__ = True
    found = compare(first, second)
    if found.verdict != "agree":
        raise AssertionError(
            f"{first.backend} and {second.backend}: {found.verdict}: {found.reason}"
        )


def check_backend(
    backend: str | Backend, models: Sequence[str | Classifier] = tuple(MODELS), *, seed: int = 1
) -> list[CheckResult]:
    """Run the conformance suite, as `wlbench check` does, and return its results if all pass.

    `seed` decides the generated problems.
    Raises `AssertionError` for a wrong or inconclusive answer. Raises `BackendError` if the only
    trouble is that the backend is unavailable, does not compile or crashes.
    """
    __tracebackhide__ = True
    with runner_for(backend) as runner:
        results = list(run_suite(runner, models, seed))
    troubles = [result for result in results if result.is_trouble]
    _raise_for(troubles, f"{runner.backend.name} did not pass {len(troubles)} checks")
    return results


def check_programs(
    path: str | os.PathLike[str],
    data: Data | None = None,
    target: str | ArrayLike | None = None,
    *,
    backends: Sequence[str | Backend] = BACKENDS,
    weighting: str | Weighting | ArrayLike = "inverse_frequency",
    seed: int = 1,
    **options: Any,
) -> list[CheckResult]:
    """Run the folder's programs as code, and return the results if they are one model.

    `data` is a JSON file to use in place of the folder's. With a `target`, it is a table, and
    `weighting` and the other keywords are those of `fit`. With no data, rows are simulated.
    Raises `AssertionError` unless they are shown to be one model, or `BackendError` if the only
    trouble is a program that cannot be run.
    """
    __tracebackhide__ = True
    require(not isinstance(backends, str), f"backends must be a list, not {backends!r}")
    if target is None:
        require(not options, f"{', '.join(options)}: only a table, with a target, takes that")
        require(isinstance(data, str | os.PathLike | None), "a table needs a target")
    own = Own(path=os.fspath(path), data=str(data) if target is None and data is not None else None)
    require(target is None or not own.data_file, f"the programs' data are in {own.data_file}")
    table = None if own.data_file else _table(data, target, weighting, options)
    results = check_folder(
        own.task(table),
        [get_backend(each) if isinstance(each, str) else each for each in backends],
        is_table=table is not None,
        sampler=Sampler(seed=seed),
    )
    *checks, verdict = results
    if verdict.is_trouble:
        _raise_for([each for each in checks if each.is_trouble] or [verdict], verdict.message)
    return results


def _table(data: Data | None, target: Any, weighting: Any, options: dict[str, Any]) -> Problem:
    if data is None:
        require(target is None, "a target needs a table")
        dataset, frame = named(Source, "dataset", "simulated").load(), None
    else:
        columns = {role: options.pop(role, None) for role in ("counts", "trials")}
        dataset, frame = dataset_of(data, {"target": target} | columns, options)
    dataset, scheme = with_weighting(dataset, frame, weighting)
    return Study(dataset=dataset, model=Model(), weighting=scheme).problem


def _raise_for(troubles: list[CheckResult], heading: str) -> None:
    __tracebackhide__ = True
    if troubles:
        lines = "".join(f"\n  {result.status}: {result}" for result in troubles)
        broken = all(result.status == "error" for result in troubles)
        raise (BackendError if broken else AssertionError)(f"{heading}:{lines}")
