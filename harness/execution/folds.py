"""Predictions for every scored row, each from a fit that did not see it (unless in-sample)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Validated, ranks_among
from harness.analysis.diagnostics import chain_faults
from harness.analysis.psis import MAX_PARETO_K, LeaveOut, smooth
from harness.core.arrays import Floats, Ints, count
from harness.core.errors import BackendError
from harness.core.normal import Normal
from harness.design.dataset import Dataset
from harness.execution.predictor import Predictor
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.execution.validation import ExactLoo, Fresh, PsisLoo, Validation
from harness.models.problem import Problem

# With fewer, the whole fit's covariance is too rough to be a metric.
_DRAWS_A_PARAMETER = 50

# Some scored rows, and the place of each among all that are scored.
Part = tuple[Validated, Ints]


@dataclass
class FoldReport:
    """What the folds' own fits cost, and how they went."""

    fits: int = 0
    noisy: int = 0
    seconds: float = 0.0
    density_residual: float = 0.0


@dataclass
class Folds:
    study: Study
    validation: Validation
    whole: Predictor | None  # from the fit to all rows. A scheme that only refits can do without.
    fit: Callable[[Problem], Sampled]
    progress: Callable[[str], None]
    report: FoldReport = field(default_factory=FoldReport)

    def run(self) -> Validated:
        data = self.study.dataset
        tests = self.validation.test_sets(data)
        parts = []
        if not tests:
            assert self.whole
            data = self.validation.drawn(data) if isinstance(self.validation, Fresh) else data
            x = self.study.coding.matrix(data.predictors)
            parts = _scored(data, x, np.arange(len(x)), self.whole)
        for number, test in enumerate(tests, 1):
            self.progress(f"fold {number} of {len(tests)}")
            is_reweighted = isinstance(self.validation, PsisLoo)
            parts += self._reweight(test) if is_reweighted else self._refit(test)
        rows, places = zip(*parts, strict=True)
        validated = Validated.join(rows).take(np.argsort(np.concatenate(places)))
        # One fit's scores are comparable as they are.
        return validated if len(tests) > 1 else replace(validated, rank=validated.rank + np.nan)

    def _reweight(self, test: Ints) -> list[Part]:
        study, whole = self.study, self.whole
        assert whole
        log_ratios, lost = self._leave_out.without(test)
        importance, pareto_k = smooth(log_ratios)
        if pareto_k > MAX_PARETO_K:
            return self._refit(test, pareto_k)
        totals = whole.class_totals - lost
        factors = study.class_factors(np.delete(study.rows, test), totals)
        left = whole.reweighted(totals, None if whole.undo_weights is None else factors)
        return _scored(study.dataset, study.x, test, left, importance, pareto_k)

    def _refit(self, test: Ints, pareto_k: float = np.nan) -> list[Part]:
        study, data = self.study, self.study.dataset
        train = np.delete(study.rows, test)
        scale_once = data.scale_once_for_loo and isinstance(self.validation, ExactLoo)
        coding = study.coding if scale_once else data.design.learn(data.predictors.iloc[train])
        problem = study.problem_of(train, coding)
        fit = self.fit(replace(problem, near=self._whole_normal))
        if fault := density_fault(fit):
            raise BackendError(f"in a validation fold, {fault}")
        self.report.fits += 1
        self.report.noisy += bool(chain_faults(fit.diagnostics))
        self.report.seconds += fit.timings["total"]
        self.report.density_residual = max(self.report.density_residual, fit.density_residual)
        predictor = study.fold_predictor(train, problem, coding, fit.posterior.points())
        return _scored(data, coding.matrix(data.predictors), test, predictor, None, pareto_k)

    @cached_property
    def _leave_out(self) -> LeaveOut:
        """Historical rows have the same weights in every fold, so they are not in the ratios."""
        assert self.whole
        study = self.study
        current = study.problem.take(study.rows)
        return LeaveOut(current, self.whole.points, study.weighting, study.dataset.base_weights)

    @cached_property
    def _whole_normal(self) -> Normal | None:
        """It guides a fold's warm-up, and is no part of that fold's posterior."""
        if not self.whole or not self.study.model.is_nearly_normal:
            return None
        parameters, points = self.study.problem.parameters, self.whole.points
        size = sum(parameter.size for parameter in parameters.values())
        is_enough = count(points) >= _DRAWS_A_PARAMETER * size
        return Normal.of_draws(parameters, points) if is_enough else None


def _scored(
    data: Dataset,
    x: Floats,
    test: Ints,
    predictor: Predictor,
    importance: Floats | None = None,
    pareto_k: float = np.nan,
) -> list[Part]:
    """A part for each endpoint in which a test row has a label. `x` has all of the data's rows."""
    parts = []
    each = zip(predictor.by_endpoint().items(), data.labelled(test), strict=True)
    for at, ((endpoint, fit), (rows, y)) in enumerate(each):
        if not len(rows):
            continue
        validated = Validated(
            **fit.predict(x[rows], importance).arrays(),
            ids=np.array([data.row_ids[row] for row in rows]),
            endpoint=np.full(len(rows), endpoint),
            y=y,
            unit=data.units[rows],
            weight=np.ones(len(rows)) if data.base_weights is None else data.base_weights[rows],
            rank=_rank(x, rows, fit, importance),
            prevalence=np.tile(fit.prevalence, (len(rows), 1)),
            pareto_k=np.full(len(rows), pareto_k),
        )
        parts.append((validated, at * len(x) + rows))
    return parts


def _rank(x: Floats, rows: Ints, fit: Predictor, importance: Floats | None) -> Floats:
    """Leaving rows out moves a fit's intercept against their labels, but not their ranks."""
    draws = count(fit.points)
    share = np.full(draws, 1 / draws) if importance is None else importance
    mean = {name: np.tensordot(share, values, 1)[None] for name, values in fit.points.items()}
    return ranks_among(fit.model.linear_predictor(x, mean)[:, 0], rows)
