"""Predictions for every scored row, each from a fit that did not see it (unless in-sample)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Validated, prevalence_above
from harness.analysis.diagnostics import chain_faults
from harness.analysis.predictions import Predictions, predict
from harness.analysis.psis import MAX_PARETO_K, LeaveOut, smooth
from harness.core.arrays import Ints
from harness.core.errors import BackendError
from harness.execution.predictor import Predictor
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.execution.validation import ExactLoo, PsisLoo, Validation
from harness.models.problem import Problem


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
            rows = np.arange(len(study.problem.y))
            return self._label(rows, self.whole.predict(study.problem.x), self.whole.counts)
        leave_out = None
        if isinstance(self.validation, PsisLoo):
            base = study.dataset.base_weights
            leave_out = LeaveOut(study.problem, self.whole.points, study.weighting, base)
        parts = []
        for number, test in enumerate(tests, 1):
            self.progress(f"fold {number} of {len(tests)}")
            parts.append(self._reweight(test, leave_out) if leave_out else self._refit(test))
        return Validated.join(parts).take(np.argsort(np.concatenate(tests)))

    def _reweight(self, test: Ints, leave_out: LeaveOut) -> Validated:
        log_ratios, counts = leave_out.without(test)
        importance, pareto_k = smooth(log_ratios)
        if pareto_k > MAX_PARETO_K:
            return self._refit(test, pareto_k)
        predictions = predict(
            self.study.model,
            self.study.problem.x[test],
            self.whole.points,
            undo_weights=self.study.undo_weights(counts),
            interval_points=self.whole.interval_points,
            importance=importance,
        )
        return self._label(test, predictions, counts, pareto_k)

    def _refit(self, test: Ints, pareto_k: float = np.nan) -> Validated:
        study, data = self.study, self.study.dataset
        train = np.delete(np.arange(len(data.y)), test)
        scale_once = data.scale_once_for_loo and isinstance(self.validation, ExactLoo)
        coding = study.coding if scale_once else data.design.learn(data.predictors.iloc[train])
        problem = study.problem_of(train, coding)
        fit = self.fit(problem)
        if fault := density_fault(fit):
            raise BackendError(f"in a validation fold, {fault}")
        self.report.fits += 1
        self.report.noisy += bool(chain_faults(fit.diagnostics))
        self.report.seconds += fit.timings["total"]
        self.report.density_residual = max(self.report.density_residual, fit.density_residual)
        predictor = study.predictor(problem, coding, fit.posterior.points())
        predictions = predictor.predict(study.matrix(test, coding))
        return self._label(test, predictions, predictor.counts, pareto_k)

    def _label(
        self, rows: Ints, predictions: Predictions, counts: Ints, pareto_k: float = np.nan
    ) -> Validated:
        data = self.study.dataset
        return Validated(
            **predictions.arrays(),
            ids=np.array([data.row_ids[row] for row in rows]),
            y=data.y[rows],
            unit=rows if data.groups is None else data.groups[rows],
            prevalence=np.tile(prevalence_above(counts), (len(rows), 1)),
            pareto_k=np.full(len(rows), pareto_k),
        )
