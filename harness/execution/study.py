"""A data set with a model, a weighting and the repairs: all that a fold needs but a backend."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Literal, get_args

import numpy as np

from harness.analysis.decisions import Threshold
from harness.analysis.sandwich import sandwich_caution, sandwich_map
from harness.core.arrays import Floats, Ints, Points
from harness.core.errors import require
from harness.design.coding import Coding
from harness.design.dataset import Dataset
from harness.design.priors import prior_warnings, with_scaled_priors
from harness.design.resampling import resampled
from harness.design.screening import WIDE_ADVICE
from harness.execution.predictor import Predictor, WeightedBy
from harness.models.classifier import Classifier
from harness.models.logistic import Model
from harness.models.problem import Problem
from harness.models.weightings import Column, Resampling, Weighting

Calibration = Literal["none", "corrected"]
Intervals = Literal["posterior", "sandwich"]
_ORDINAL_CORRECTION = (
    "calibration=corrected is inexact for three or more classes: with a rare class, a probability "
    "can be off by 0.3, twice as far as without weights. Take risks from weighting=none."
)
_ORDINAL_SANDWICH = (
    "sandwich intervals may cover too little: with three or more classes, weighting biases the "
    "slopes. Take them from weighting=none."
)
_INFORMED_SANDWICH = (
    "sandwich intervals correct for the weights, and not for a named prior or historical rows "
    "that are wrong"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    dataset: Dataset
    model: Classifier
    weighting: Weighting
    calibration: Calibration = "none"
    intervals: Intervals = "posterior"

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", self.model.for_endpoints(self.dataset.endpoints))
        require(
            self.calibration in get_args(Calibration),
            f"calibration must be none or corrected, not {self.calibration!r}",
        )
        require(
            self.calibration == "none" or not isinstance(self.weighting, Column),
            "calibration=corrected divides out class weights, and weighting=column has none",
        )
        require(
            not (self.resamples and self.dataset.endpoints),
            "several endpoints cannot be resampled: a compound is in the rare class of one, and "
            "in the common class of another. Use a weighting.",
        )
        reason = self.model.why_no_sandwich() or self.resamples * (
            "it takes the rows for a sample, and these are copied, dropped or made up. "
            "Use weighting=inverse_frequency"
        )
        require(
            self.intervals != "sandwich" or not reason,
            f"intervals=sandwich does not apply here: {reason}.",
        )

    @property
    def resamples(self) -> bool:
        return isinstance(self.weighting, Resampling)

    @cached_property
    def rows(self) -> Ints:
        return np.arange(len(self.dataset.y))

    @cached_property
    def coding(self) -> Coding:
        return self.dataset.design.learn(self.dataset.predictors)

    @cached_property
    def x(self) -> Floats:
        """The data set's own rows. A problem may have others, or several for each."""
        return self.coding.matrix(self.dataset.predictors)

    @cached_property
    def problem(self) -> Problem:
        """The problem of all the rows."""
        return self.problem_of(self.rows, self.coding)

    def check_threshold(self, threshold: Threshold) -> None:
        if threshold != "cutpoint":
            require(
                0 < threshold < 1 if isinstance(threshold, Real) else threshold == "prevalence",
                "threshold must lie between 0 and 1, or be prevalence or cutpoint, "
                f"not {threshold!r}",
            )
            return
        require(
            len(self.dataset.classes) > 2,
            "threshold=cutpoint needs three or more classes, and the data have two",
        )
        require(
            self.calibration == "none",
            "threshold=cutpoint holds severity against a cutpoint, and calibration=corrected "
            "changes neither. Use a probability or threshold=prevalence with it.",
        )

    def cautions(self) -> list[str]:
        data = self.dataset
        advice = WIDE_ADVICE * isinstance(self.model, Model)
        found = [warning.replace(WIDE_ADVICE, advice) for warning in data.warnings]
        found += [*data.weight_warnings(), *prior_warnings(self.model, data.design)]
        if self.intervals == "sandwich":
            few = sandwich_caution(self.problem, self._units(self.rows))
            found += filter(None, [self.model.sandwich_caution(), few])
            found += [_ORDINAL_SANDWICH] * self._is_weighted_ordinal
            found += [_INFORMED_SANDWICH] * bool(data.a0 or self.model.named_priors())
        return found + self.correction_cautions()

    def correction_cautions(self) -> list[str]:
        return [_ORDINAL_CORRECTION] * (self.calibration != "none" and self._is_weighted_ordinal)

    def chain_advice(self) -> str:
        """What to add to a warning of unreliable chains."""
        is_wide = 2 * len(self.coding.features) > int(self.dataset.counts().min())
        return f".{WIDE_ADVICE}" * (is_wide and isinstance(self.model, Model))

    def problem_of(self, rows: Ints, coding: Coding) -> Problem:
        """Its weights come from these rows' labels alone. Any historical rows come last."""
        data = self.dataset
        parts = list(self._fitted(data, rows, coding, 1))
        if data.history and data.a0:
            parts += self._fitted(data.history, np.arange(len(data.history.y)), coding, data.a0)
        x, y, weights = map(np.concatenate, zip(*parts, strict=True))
        return Problem(
            x=x,
            y=y,
            weights=weights,
            n_classes=len(data.outcomes),
            features=coding.features,
            model=with_scaled_priors(self.model, coding),
        )

    def class_factors(self, rows: Ints, class_totals: Floats) -> Floats:
        """How many times as much each class counts in a fit to `rows` as it would unweighted."""
        data = self.dataset
        natural = data.counts(rows) + (data.a0 * data.history.counts() if data.history else 0)
        return np.divide(class_totals, natural, out=np.ones(len(natural)), where=natural > 0)

    def predictor(self, points: Points) -> Predictor:
        """Of the fit to all rows."""
        return self.fold_predictor(self.rows, self.problem, self.coding, points)

    def fold_predictor(
        self, rows: Ints, problem: Problem, coding: Coding, points: Points
    ) -> Predictor:
        totals, is_sandwich = problem.class_totals, self.intervals == "sandwich"
        return Predictor(
            model=problem.model,
            classes=self.dataset.classes,
            class_totals=totals,
            weighted_by=self._weighted_by,
            coding=coding,
            points=points,
            undo_weights=None if self.calibration == "none" else self.class_factors(rows, totals),
            sandwich=sandwich_map(problem, points, self._units(rows)) if is_sandwich else None,
        )

    def _fitted(
        self, data: Dataset, rows: Ints, coding: Coding, discount: float
    ) -> Iterator[tuple[Floats, Ints, Floats]]:
        """A table's part of x, y and the weights, an endpoint at a time."""
        classes = len(data.classes)
        bases = None if self.dataset.base_weights is None else data.base_weights
        for endpoint, (tested, y) in enumerate(data.labelled(rows)):
            if not len(y):
                continue
            predictors, base = (
                data.predictors.iloc[tested],
                None if bases is None else bases[tested],
            )
            if isinstance(self.weighting, Resampling):
                predictors, y = resampled(self.weighting, coding, predictors, y)
            weights = discount * self.weighting.row_weights(y, classes, base)
            yield coding.matrix(predictors), endpoint * classes + y, weights

    def _units(self, rows: Ints) -> Ints:
        """Of a problem's rows. Each historical row is one of its own."""
        data = self.dataset
        older = len(data.history.y) if data.history and data.a0 else 0
        return np.concatenate([data.units[rows], len(data.y) + np.arange(older)])

    @property
    def _is_weighted_ordinal(self) -> bool:
        """Class weights turn an ordinal model's probabilities into those of no ordinal model."""
        return len(self.dataset.classes) > 2 and self._weighted_by == "class"

    @cached_property
    def _weighted_by(self) -> WeightedBy:
        if (base := self.dataset.base_weights) is not None:
            return "row" if np.ptp(base) > 1e-9 * base.max() else "nothing"
        factors = self.class_factors(self.rows, self.problem.class_totals)
        return "class" if np.ptp(factors) > 1e-9 else "nothing"
