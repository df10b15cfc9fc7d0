"""The eight-predictor design of Carriero et al. 2025, in which each class is normal."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.datasets.simulated import Generated

FEATURES, CORRELATED, CORRELATION = 8, 6, 0.2
MEANS, VARIANCES = np.array([0, 0.6043]), np.array([1, 0.7])  # of every predictor, by class
PUBLISHED_ROWS = {0.5: 385, 0.2: 247, 0.02: 1797}

_CORRELATIONS = np.eye(FEATURES)
_CORRELATIONS[:CORRELATED, :CORRELATED] += CORRELATION * (1 - np.eye(CORRELATED))


@dataclass(frozen=True, kw_only=True)
class Carriero(Generated):
    prevalence: float = 0.02
    rows: int | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        require(
            self.rows is not None or self.prevalence in PUBLISHED_ROWS,
            f"No size was published for a prevalence of {self.prevalence}: set dataset.rows",
        )
        return PUBLISHED_ROWS[self.prevalence] if self.rows is None else self.rows, FEATURES, 2

    def draw(self, random: np.random.Generator, rows: int) -> tuple[Floats, Ints]:
        y = (random.random(rows) < self.prevalence).astype(np.int64)
        standard = random.standard_normal((rows, FEATURES)) @ np.linalg.cholesky(_CORRELATIONS).T
        return MEANS[y, None] + np.sqrt(VARIANCES)[y, None] * standard, y

    def truth(self) -> dict[str, Floats]:
        """The variances differ, so no logistic regression is exact. This is the nearest one."""
        best = _large_sample_fit(self.prevalence)
        return {"intercept": np.asarray(best[0]), "beta": best[1:]}


@cache
def _large_sample_fit(prevalence: float) -> Floats:
    """What unweighted maximum likelihood tends to. Within a class, the log odds are normal."""
    from scipy.optimize import minimize

    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    shares = np.array([1 - prevalence, prevalence]) / min(prevalence, 1 - prevalence)

    def loss(point: Floats) -> float:
        beta = point[1:]
        spread = np.sqrt(VARIANCES * (beta @ _CORRELATIONS @ beta))
        log_odds = (point[0] + MEANS * beta.sum())[:, None] + np.outer(spread, nodes)
        return float(shares @ np.logaddexp(0, [[1], [-1]] * log_odds) @ weights)

    return minimize(loss, np.full(FEATURES + 1, 0.1), jac="3-point", tol=1e-9).x
