"""The exact checks: each holds two log densities to differing by a constant."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from harness.analysis.agreement import DENSITY_LIMIT
from harness.checks.problems import far_out, seeded_points
from harness.checks.results import Finding
from harness.core.arrays import Floats, Ints, Points
from harness.models.problem import Problem

Evaluate = Callable[[Problem, Points], Floats]


@dataclass(frozen=True)
class Pair:
    """The backend's log density at some points, and what it is held against."""

    found: Floats
    wanted: Floats
    against: str

    @property
    def gaps(self) -> Floats:
        """The first point, always an ordinary one, fixes the constant."""
        with np.errstate(invalid="ignore"):
            offsets = self.found - self.wanted
            return np.nan_to_num(np.abs(offsets - offsets[0]), nan=np.inf, posinf=np.inf)

    @property
    def residual(self) -> float:
        """Each gap is relative to its own point, so that a far one excuses no other."""
        if not np.isfinite(self.gaps).all():
            return np.inf
        size = np.abs(self.wanted)
        return float((self.gaps / np.maximum(size, max(1, size[0]))).max())


Comparisons = Callable[[Evaluate, Problem], Iterator[Pair]]


def check_density(comparisons: Comparisons, evaluate: Evaluate, problems: list[Problem]) -> Finding:
    pairs = [(pair, problem) for problem in problems for pair in comparisons(evaluate, problem)]
    worst, problem = max(pairs, key=lambda item: item[0].residual)
    size = f"residual {worst.residual:.1e}, limit {DENSITY_LIMIT:.0e}"
    if worst.residual <= DENSITY_LIMIT:
        return "passed", size
    fault = f"is off by {worst.gaps.max():.3g}" if worst.residual < np.inf else "is not finite"
    return "failed", (
        f"the log density {fault} against {worst.against}, on {problem.n_classes} classes ({size})"
    )


def _prior(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    points = seeded_points(problem)
    found = evaluate(replace(problem, weights=np.zeros(len(problem.y))), points)
    yield Pair(found, problem.model.log_prior(points), "the prior, when every weight is zero")


def _row_weights(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    yield _against_reference(evaluate, problem, seeded_points(problem), "a weight for each row")


def _class_weights(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    """Backends have a fast path for these, which must be taken only when it applies."""
    points, shared = seeded_points(problem), _by_class(problem)
    yield _against_reference(evaluate, shared, points, "a weight for each class")
    weights = shared.weights.copy()
    weights[np.flatnonzero(problem.y == 1)[1]] *= 1.001
    nearly = replace(problem, weights=weights)
    yield _against_reference(evaluate, nearly, points, "one row's weight unlike its class's")


def _far_out(eta: float, evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    far, points = far_out(problem, eta)
    yield _against_reference(evaluate, far, points, f"row weights at eta = ±{eta}")
    yield _against_reference(evaluate, _by_class(far), points, f"class weights at eta = ±{eta}")


def _unit_weights(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    """The textbook's formula, which has no weights and owes nothing to the reference's."""
    points, rows = seeded_points(problem), np.arange(len(problem.y))
    cuts = problem.model.cutpoints(points)
    below = expit(cuts[:, None] - (points["beta"] @ problem.x.T)[..., None])
    probabilities = np.diff(below, prepend=0, append=1)[:, rows, problem.y]
    wanted = problem.model.log_prior(points) + np.log(probabilities).sum(axis=1)
    found = evaluate(replace(problem, weights=np.ones(len(rows))), points)
    yield Pair(found, wanted, "the model with no weights")


def _integer_weights(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    points, rows = seeded_points(problem), np.arange(len(problem.y))
    counts = 1 + rows % 3
    found = evaluate(replace(problem, weights=counts.astype(np.float64)), points)
    repeated = _take(replace(problem, weights=np.ones(len(rows))), rows.repeat(counts))
    yield Pair(found, evaluate(repeated, points), "its own on repeated rows")


def _zero_weights(evaluate: Evaluate, problem: Problem) -> Iterator[Pair]:
    points, shared = seeded_points(problem), _by_class(problem)
    for name, whole, dropped in (
        ("a row", shared, np.arange(len(problem.y)) == 0),
        ("a class", problem, problem.y == 1),
    ):
        found = evaluate(replace(whole, weights=whole.weights * ~dropped), points)
        wanted = evaluate(_take(whole, np.flatnonzero(~dropped)), points)
        yield Pair(found, wanted, f"its own with {name} dropped")


def _against_reference(evaluate: Evaluate, problem: Problem, points: Points, case: str) -> Pair:
    wanted = problem.log_density(points)
    return Pair(evaluate(problem, points), wanted, f"the reference, with {case}")


def _by_class(problem: Problem) -> Problem:
    # Not inverse frequency, which a program could work out from the labels and ignore ours.
    return replace(problem, weights=0.4 + 0.9 * problem.y.astype(np.float64))


def _take(problem: Problem, rows: Ints) -> Problem:
    return replace(problem, x=problem.x[rows], y=problem.y[rows], weights=problem.weights[rows])


DENSITY_CHECKS: dict[str, Comparisons] = {
    "prior": _prior,
    "row weights": _row_weights,
    "class weights": _class_weights,
    "eta 40": partial(_far_out, 40),
    "eta 800": partial(_far_out, 800),
    "unit weights": _unit_weights,
    "integer weights": _integer_weights,
    "zero weights": _zero_weights,
}
