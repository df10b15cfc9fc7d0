"""Comparing fits and checking backends, from a notebook or from pytest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from harness.analysis.agreement import Agreement, judge
from harness.checks.results import CheckResult
from harness.checks.suite import MODELS, run_suite
from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.models.classifier import Classifier
from wlbench._backends import runner_for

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
    if troubles := [result for result in results if result.is_trouble]:
        lines = "".join(f"\n  {result.status}: {result}" for result in troubles)
        broken = all(result.status == "error" for result in troubles)
        message = f"{runner.backend.name} did not pass {len(troubles)} checks:{lines}"
        raise BackendError(message) if broken else AssertionError(message)
    return results
