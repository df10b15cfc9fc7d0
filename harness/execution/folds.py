"""Predictions for every scored row, each from a fit that did not see it (unless in-sample)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Validated, prevalence_above, ranks_among
from harness.analysis.diagnostics import chain_faults
from harness.analysis.predictions import Predictions, predict
from harness.analysis.psis import MAX_PARETO_K, LeaveOut, smooth
from harness.core.arrays import Floats, Ints, Points, count
from harness.core.errors import BackendError
from harness.core.normal import Normal
from harness.execution.predictor import Predictor
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.execution.validation import ExactLoo, PsisLoo, Validation
from harness.models.problem import Problem

# With fewer, the whole fit's covariance is too rough to be a metric.
_DRAWS_A_PARAMETER = 50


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
    whole: Predictor  # from the fit to all rows
    fit: Callable[[Problem], Sampled]
    progress: Callable[[str], None]
    report: FoldReport = field(default_factory=FoldReport)

    def run(self) -> Validated:
        study = self.study
        tests = self.validation.test_sets(study.dataset)
        if not tests:
            rows, whole = np.arange(len(study.problem.y)), self.whole
            return self._label(rows, whole.predict(study.problem.x), whole.prevalence)
        leave_out = None
        if isinstance(self.validation, PsisLoo):
            base = study.dataset.base_weights
            leave_out = LeaveOut(study.problem, self.whole.points, study.weighting, base)
        parts = []
        for number, test in enumerate(tests, 1):
            self.progress(f"fold {number} of {len(tests)}")
            parts.append(self._reweight(test, leave_out) if leave_out else self._refit(test))
        validated = Validated.join(parts).take(np.argsort(np.concatenate(tests)))
        # One fit's scores are comparable as they are.
        return validated if len(tests) > 1 else replace(validated, rank=validated.rank + np.nan)

    def _reweight(self, test: Ints, leave_out: LeaveOut) -> Validated:
        log_ratios, factors, class_totals = leave_out.without(test)
        importance, pareto_k = smooth(log_ratios)
        if pareto_k > MAX_PARETO_K:
            return self._refit(test, pareto_k)
        x, whole = self.study.problem.x, self.whole
        undo_weights = None if whole.undo_weights is None else factors
        predictions = predict(
            whole.model,
            x[test],
            whole.points,
            undo_weights=undo_weights,
            interval_points=whole.interval_points,
            importance=importance,
        )
        rank = self._rank(x, test, whole.points, importance)
        prevalence = prevalence_above(class_totals, undo_weights)
        return self._label(test, predictions, prevalence, rank, pareto_k)

    def _refit(self, test: Ints, pareto_k: float = np.nan) -> Validated:
        study, data = self.study, self.study.dataset
        train = np.delete(np.arange(len(data.y)), test)
        scale_once = data.scale_once_for_loo and isinstance(self.validation, ExactLoo)
        coding = study.coding if scale_once else data.design.learn(data.predictors.iloc[train])
        problem = study.problem_of(train, coding)
        is_alike = problem.features == study.problem.features
        fit = self.fit(replace(problem, near=self._whole_normal if is_alike else None))
        if fault := density_fault(fit):
            raise BackendError(f"in a validation fold, {fault}")
        self.report.fits += 1
        self.report.noisy += bool(chain_faults(fit.diagnostics))
        self.report.seconds += fit.timings["total"]
        self.report.density_residual = max(self.report.density_residual, fit.density_residual)
        predictor = study.fold_predictor(train, problem, coding, fit.posterior.points())
        x, draws = coding.matrix(data.predictors), count(predictor.points)
        rank = self._rank(x, test, predictor.points, np.full(draws, 1 / draws))
        return self._label(test, predictor.predict(x[test]), predictor.prevalence, rank, pareto_k)

    @cached_property
    def _whole_normal(self) -> Normal | None:
        """It guides a fold's warm-up, and is no part of that fold's posterior."""
        parameters, points = self.study.problem.parameters, self.whole.points
        size = sum(parameter.size for parameter in parameters.values())
        is_enough = count(points) >= _DRAWS_A_PARAMETER * size
        return Normal.of_draws(parameters, points) if is_enough else None

    def _rank(self, x: Floats, test: Ints, points: Points, share: Floats) -> Floats:
        """Leaving rows out moves a fit's intercept against their labels, but not their ranks."""
        mean = {name: np.tensordot(share, values, 1)[None] for name, values in points.items()}
        return ranks_among(self.study.model.linear_predictor(x, mean)[:, 0], test)

    def _label(
        self,
        rows: Ints,
        predictions: Predictions,
        prevalence: Floats,
        rank: Floats | float = np.nan,
        pareto_k: float = np.nan,
    ) -> Validated:
        data = self.study.dataset
        return Validated(
            **predictions.arrays(),
            ids=np.array([data.row_ids[row] for row in rows]),
            y=data.y[rows],
            unit=data.units[rows],
            weight=np.ones(len(rows)) if data.base_weights is None else data.base_weights[rows],
            rank=np.full(len(rows), rank),
            prevalence=np.tile(prevalence, (len(rows), 1)),
            pareto_k=np.full(len(rows), pareto_k),
        )
