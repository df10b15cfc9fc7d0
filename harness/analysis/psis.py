"""Leave-one-out by Pareto-smoothed importance sampling, with each fold's own weights."""

import warnings

import numpy as np
from scipy.special import softmax

from harness.core.arrays import Floats, Ints, Points, blocks, count
from harness.models.problem import Problem
from harness.models.weightings import Weighting

MAX_PARETO_K = 0.7


class LeaveOut:
    """Importance ratios from the fit to all rows to a fit without some of them.

    The log ratio is Σ_j (w'_j - w_j) ℓ_j. A weight is a base weight times a factor for its
    class, so that sum needs only one total a class, and the rows that are left out.
    """

    def __init__(
        self, problem: Problem, points: Points, weighting: Weighting, base: Floats | None
    ) -> None:
        self._problem, self._points, self._weighting = problem, points, weighting
        self._base = np.ones(len(problem.y)) if base is None else base
        every_row = np.arange(len(problem.y))
        self._counts, self._totals = self._tally(every_row)
        self._factors = weighting.class_factors(self._counts, self._totals)
        self._by_class = self._log_likelihood_by_class(every_row)

    def without(self, rows: Ints) -> tuple[Floats, Floats]:
        """Each draw's log ratio, and how much less weight each class then has in all."""
        counts, totals = self._tally(rows)
        totals = self._totals - totals
        factors = self._weighting.class_factors(self._counts - counts, totals)
        ratios = (factors - self._factors) @ self._by_class
        lost = self._factors * self._totals - factors * totals
        return ratios - factors @ self._log_likelihood_by_class(rows), lost

    def _tally(self, rows: Ints) -> tuple[Ints, Floats]:
        y, classes = self._problem.y[rows], self._problem.n_classes
        totals = np.bincount(y, self._base[rows], classes).astype(np.float64)
        return np.bincount(y, minlength=classes), totals

    def _log_likelihood_by_class(self, rows: Ints) -> Floats:
        problem = self._problem
        total = np.zeros((problem.n_classes, count(self._points)))
        for block in blocks(len(rows), total.shape[1]):
            part = rows[block]
            membership = (problem.y[part] == np.arange(len(total))[:, None]) * self._base[part]
            each = problem.model.log_likelihood(problem.x[part], problem.y[part], self._points)
            total += membership @ each
        return total


def smooth(log_ratios: Floats) -> tuple[Floats, float]:
    """Importance weights that sum to 1, and Pareto k: infinite if no tail can be fitted."""
    from arviz_stats.base import array_stats as arviz

    if np.ptp(log_ratios) < 1e-9:
        return softmax(log_ratios), 0.0
    try:
        with warnings.catch_warnings(action="ignore"):
            # psislw takes a log likelihood, which it negates.
            log_weights, k = arviz.psislw(-log_ratios)
    except ValueError:
        return softmax(log_ratios), np.inf
    return softmax(log_weights), float(k) if np.isfinite(k) else np.inf
