"""A data set with a model, a weighting and the repairs: all that a fold needs but a backend."""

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
from harness.execution.predictor import Predictor, WeightedBy
from harness.models.classifier import Classifier
from harness.models.problem import Problem
from harness.models.weightings import Column, Weighting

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    dataset: Dataset
    model: Classifier
    weighting: Weighting
    calibration: Calibration = "none"
    intervals: Intervals = "posterior"

    def __post_init__(self) -> None:
        require(
            self.calibration in get_args(Calibration),
            f"calibration must be none or corrected, not {self.calibration!r}",
        )
        require(
            self.calibration == "none" or not isinstance(self.weighting, Column),
            "calibration=corrected divides out class weights, and weighting=column has none",
        )

    @cached_property
    def coding(self) -> Coding:
        return self.dataset.design.learn(self.dataset.predictors)

    @cached_property
    def problem(self) -> Problem:
        """The problem of all the rows."""
        return self.problem_of(np.arange(len(self.dataset.y)), self.coding)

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
        found = [*self.dataset.warnings, *self.dataset.weight_warnings()]
        if self.intervals == "sandwich":
            few = sandwich_caution(self.problem, self.dataset.units)
            found += filter(None, [self.model.sandwich_caution(), few])
            found += [_ORDINAL_SANDWICH] * self._is_weighted_ordinal
        return found + self.correction_cautions()

    def correction_cautions(self) -> list[str]:
        return [_ORDINAL_CORRECTION] * (self.calibration != "none" and self._is_weighted_ordinal)

    def problem_of(self, rows: Ints, coding: Coding) -> Problem:
        """Its weights come from these rows' labels alone."""
        data = self.dataset
        base = None if data.base_weights is None else data.base_weights[rows]
        return Problem(
            x=self.matrix(rows, coding),
            y=data.y[rows],
            weights=self.weighting.row_weights(data.y[rows], len(data.classes), base),
            n_classes=len(data.classes),
            features=coding.features,
            model=self.model,
        )

    def matrix(self, rows: Ints, coding: Coding) -> Floats:
        return coding.matrix(self.dataset.predictors.iloc[rows])

    def predictor(self, points: Points) -> Predictor:
        """Of the fit to all rows."""
        return self.fold_predictor(
            np.arange(len(self.dataset.y)), self.problem, self.coding, points
        )

    def fold_predictor(
        self, rows: Ints, problem: Problem, coding: Coding, points: Points
    ) -> Predictor:
        counts = np.bincount(problem.y, minlength=problem.n_classes)
        factors = self.weighting.class_factors(counts, counts.astype(np.float64))
        units = self.dataset.units[rows]
        return Predictor(
            model=self.model,
            classes=self.dataset.classes,
            class_totals=np.bincount(problem.y, problem.weights, problem.n_classes).astype(float),
            weighted_by=self._weighted_by,
            coding=coding,
            points=points,
            undo_weights=None if self.calibration == "none" else factors,
            sandwich=sandwich_map(problem, points, units) if self.intervals == "sandwich" else None,
        )

    @property
    def _is_weighted_ordinal(self) -> bool:
        """Class weights turn an ordinal model's probabilities into those of no ordinal model."""
        return len(self.dataset.classes) > 2 and self._weighted_by == "class"

    @cached_property
    def _weighted_by(self) -> WeightedBy:
        if np.ptp(self.problem.weights) < 1e-9:
            return "nothing"
        return "class" if self.dataset.base_weights is None else "row"
