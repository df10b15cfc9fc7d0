"""The exact checks: each holds two log densities to differing by a constant."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from harness.analysis.agreement import DENSITY_LIMIT
from harness.checks.results import Finding, Status
from harness.checks.shrink import describe, shrink, sizes
from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.models.cases import Case, points_of_size
from harness.models.problem import Problem

Evaluate = Callable[[Problem, Points], Floats]
# The backend's log density, what it is held against, and that one's name.
Pair = tuple[Floats, Floats, str]
Identity = Callable[[Evaluate, Case], Iterator[Pair]]


def compare(found: Floats, wanted: Floats, problem: Problem) -> tuple[float, float]:
    """The residual, and the gap behind it. The point of least size fixes the constant.

    Each gap is relative to its own point, so that a far one excuses no other.
    """
    if not np.isfinite(found).all():
        return np.inf, np.inf
    # A row that is well fitted has a term near zero, but rounding in proportion to its weight.
    size = np.maximum(np.abs(wanted), max(1, 1e-4 * problem.weights.sum()))
    offsets = found - wanted
    gaps = np.abs(offsets - offsets[size.argmin()])
    worst = np.nan_to_num(gaps / size, nan=np.inf).argmax()
    return float(gaps[worst] / size[worst]), float(gaps[worst])


def check_cases(evaluate: Evaluate, cases: Iterable[Case], *, shrinking: bool = True) -> Finding:
    """Against the reference. The first case that fails is made as small as it can be."""
    residuals: list[float] = []
    for case in cases:
        status, message, residual = _attempt(evaluate, case)
        if status == "error" and not residuals:
            return status, message  # The first case is ordinary, so the problem is not the cause.
        if status != "passed" and shrinking:
            case = shrink(case, partial(_ends_as, status, evaluate))
            message = _attempt(evaluate, case)[1] or message
        if status != "passed":
            return status, f"{message}. The smallest problem found to show it has {describe(case)}"
        residuals.append(residual)
    tried = f", on {len(residuals)} problems" * (len(residuals) > 1)
    return "passed", _size(max(residuals)) + tried


def _attempt(evaluate: Evaluate, case: Case) -> tuple[Status, str, float]:
    with np.errstate(all="ignore"):
        wanted = case.problem.log_density(case.points)
    # Where the reference itself overflows, a program owes no answer.
    kept = np.isfinite(wanted)
    if kept.sum() < 2:
        return "passed", "", 0
    try:
        found = evaluate(case.problem, {name: each[kept] for name, each in case.points.items()})
    except BackendError as error:
        return "error", str(error).rstrip("."), np.inf
    residual, gap = compare(found, wanted[kept], case.problem)
    if residual <= DENSITY_LIMIT:
        return "passed", "", residual
    return "failed", _fault(residual, gap, "the reference"), residual


def _ends_as(status: Status, evaluate: Evaluate, case: Case) -> bool:
    return _attempt(evaluate, case)[0] == status


def _fault(residual: float, gap: float, against: str) -> str:
    fault = f"is off by {gap:.3g}" if np.isfinite(gap) else "is not finite"
    return f"the log density {fault} against {against} ({_size(residual)})"


def _size(residual: float) -> str:
    return f"residual {residual:.1e}, limit {DENSITY_LIMIT:.0e}"


def _prior(case: Case) -> Iterator[Case]:
    yield _weighted(case, np.zeros(len(case.problem.y)))


def _row_weights(case: Case) -> Iterator[Case]:
    yield case


def _class_weights(case: Case) -> Iterator[Case]:
    """Backends have a fast path for these, which must be taken only when it applies."""
    yield (shared := _by_class(case))
    weights = shared.problem.weights.copy()
    weights[np.flatnonzero(case.problem.y == 1)[1]] *= 1.001
    yield _weighted(case, weights)


def _far_out(eta: float, case: Case) -> Iterator[Case]:
    """At the second point, every class has rows at both +eta and -eta.

    The size is in the predictor, not the coefficient, or the prior would swamp the likelihood.
    """
    problem, rng = case.problem, np.random.default_rng(0)
    points = points_of_size(problem.parameters, [1 / eta, 1], rng)
    direction = np.eye(len(problem.features))[:1]
    slope = problem.model.linear_predictor(direction, points)[0, 1]
    signs = np.empty(len(problem.y))
    for label in range(problem.n_classes):
        signs[problem.y == label] = (-1.0) ** np.arange((problem.y == label).sum())
    far = Case(replace(problem, x=np.outer(signs * eta / slope, direction)), points)
    yield from (far, _by_class(far))


def _unit_weights(evaluate: Evaluate, case: Case) -> Iterator[Pair]:
    """From the class probabilities, which have no weights and owe nothing to the reference's."""
    problem, rows = case.problem, np.arange(len(case.problem.y))
    probabilities = problem.model.probabilities(problem.x, case.points)[rows, problem.y]
    wanted = problem.model.log_prior(case.points) + np.log(probabilities).sum(axis=0)
    found = evaluate(replace(problem, weights=np.ones(len(rows))), case.points)
    yield found, wanted, "the model with no weights"


def _integer_weights(evaluate: Evaluate, case: Case) -> Iterator[Pair]:
    problem, rows = case.problem, np.arange(len(case.problem.y))
    counts = 1 + rows % 3
    found = evaluate(replace(problem, weights=counts.astype(np.float64)), case.points)
    repeated = replace(problem, weights=np.ones(len(rows))).take(rows.repeat(counts))
    yield found, evaluate(repeated, case.points), "its own on repeated rows"


def _zero_weights(evaluate: Evaluate, case: Case) -> Iterator[Pair]:
    for name, whole, dropped in (
        ("a row", _by_class(case).problem, np.arange(len(case.problem.y)) == 0),
        ("a class", case.problem, case.problem.y == 1),
    ):
        found = evaluate(replace(whole, weights=whole.weights * ~dropped), case.points)
        wanted = evaluate(whole.take(np.flatnonzero(~dropped)), case.points)
        yield found, wanted, f"its own with {name} dropped"


def _weighted(case: Case, weights: Floats) -> Case:
    return Case(replace(case.problem, weights=weights), case.points)


def _by_class(case: Case) -> Case:
    # Not inverse frequency, which a program could work out from the labels and ignore ours.
    return _weighted(case, 0.4 + 0.9 * case.problem.y.astype(np.float64))


def check_identity(identity: Identity, evaluate: Evaluate, case: Case) -> Finding:
    compared = [
        (*compare(a, b, case.problem), against) for a, b, against in identity(evaluate, case)
    ]
    residual, gap, against = max(compared)
    if residual <= DENSITY_LIMIT:
        return "passed", _size(residual)
    return "failed", f"{_fault(residual, gap, against)}, on {sizes(case.problem)}"


# Each makes cases from an ordinary one. The first of them to fail says most about a mistake.
VARIATIONS: dict[str, Callable[[Case], Iterator[Case]]] = {
    "prior": _prior,
    "row weights": _row_weights,
    "class weights": _class_weights,
    "eta 40": partial(_far_out, 40),
    "eta 800": partial(_far_out, 800),
}
# These would hold a program to the right answer even if the reference were wrong.
IDENTITIES: dict[str, Identity] = {
    "unit weights": _unit_weights,
    "integer weights": _integer_weights,
    "zero weights": _zero_weights,
}
