"""A fit, ready to predict new rows with no backend."""

import json
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from harness.analysis.decisions import Threshold, apply_threshold, called_class, prevalence_above
from harness.analysis.predictions import Predictions, predict, severity_cuts
from harness.analysis.sandwich import rescale
from harness.core.arrays import Floats, Points
from harness.core.formats import check_format, to_json
from harness.core.posterior import Posterior
from harness.design.coding import Coding, coding_from_dict
from harness.models.classifier import Classifier, classifier_from_dict
from harness.models.endpoints import Endpoints
from harness.models.logistic import Model
from harness.tables.cells import listed

FORMAT = 3
SETTINGS_FILE = "predictor.json"
DRAWS_FILE = "posterior.nc"

WeightedBy = Literal["nothing", "class", "row", "unknown"]
_WEIGHTED: dict[WeightedBy, list[str]] = {
    "nothing": [],
    "class": [
        "These probabilities are weighted and uncorrected, so they are not risks. "
        "calibration=corrected divides the class weights out."
    ],
    "row": [
        "These probabilities are weighted by row and uncorrected: they are risks only in the "
        "population that the weights describe."
    ],
    "unknown": [
        "This model does not record its weights. If it had any, these probabilities are "
        "uncorrected and are not risks, and threshold=prevalence ignores them."
    ],
}
_NO_RANGES = "This model does not record its training range, so no row is marked as outside it."


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictor:
    model: Classifier
    classes: tuple[str, ...]
    class_totals: Floats  # the sum of each class's weights in the fit
    weighted_by: WeightedBy
    coding: Coding
    points: Points
    undo_weights: Floats | None = None
    sandwich: Floats | None = None
    threshold: Threshold = 0.5
    with_severity: bool = True

    @cached_property
    def interval_points(self) -> Points | None:
        if self.sandwich is None:
            return None
        scored = self.model.scored_parameters(self.coding.features, len(self.classes))
        return rescale(scored, self.points, self.sandwich)

    @property
    def prevalence(self) -> Floats:
        return prevalence_above(self.class_totals, self.undo_weights)

    def by_endpoint(self) -> dict[str, Self]:
        """Each endpoint as a binary model of its own. A single target has no name."""
        if not isinstance(self.model, Endpoints):
            return {"": self}
        totals, undo = self.class_totals.reshape(-1, 2), self.undo_weights
        return {
            name: replace(
                self,
                model=Model(),
                with_severity=False,
                points=self.model.of_endpoint(self.points, at),
                class_totals=totals[at],
                undo_weights=None if undo is None else undo.reshape(-1, 2)[at],
            )
            for at, name in enumerate(self.model.endpoints)
        }

    def reweighted(self, class_totals: Floats, undo_weights: Floats | None) -> Self:
        """The same draws, for a fold that importance sampling stands in for."""
        other = replace(self, class_totals=class_totals, undo_weights=undo_weights)
        vars(other)["interval_points"] = self.interval_points  # or each fold would make them anew
        return other

    def predict(self, x: Floats, importance: Floats | None = None) -> Predictions:
        return predict(
            self.model,
            x,
            self.points,
            undo_weights=self.undo_weights,
            interval_points=self.interval_points,
            importance=importance,
            with_severity=self.with_severity,
        )

    def table(self, predictors: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """A row for each of `Coding.read`'s, and what their reader must be warned of."""
        x, each = self.coding.matrix(predictors), self.by_endpoint().items()
        tables = [one._calls(x).add_prefix(name and f"{name}/") for name, one in each]
        table = pd.concat(tables, axis=1)
        cautions = [] if self.undo_weights is not None else _WEIGHTED[self.weighted_by]
        outside = self.coding.outside(predictors)
        if outside is None:
            return table, [*cautions, _NO_RANGES]
        if marked := [names for names in outside if names]:
            cautions = [
                *cautions,
                f"{len(marked):,} of {len(table):,} rows lie outside the training range of "
                f"{listed(list(dict.fromkeys(marked)))}, so their predictions are extrapolations. "
                "The column outside_range marks them.",
            ]
        return table.assign(outside_range=outside), cautions

    def _calls(self, x: Floats) -> pd.DataFrame:
        predictions, cuts = self.predict(x), severity_cuts(self.model, self.points)
        scores, thresholds = apply_threshold(predictions, self.threshold, self.prevalence, cuts)
        return prediction_table(predictions, scores, thresholds, self.classes)

    def predict_frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """For Python callers, who hear of cautions as warnings."""
        table, cautions = self.table(self.coding.read(frame))
        for caution in cautions:
            warnings.warn(caution, stacklevel=3)
        return table.set_axis(frame.index)

    def settings(self) -> str:
        """The text of `predictor.json`, which with the draws is all that `load` needs."""
        names = ("classes", "class_totals", "weighted_by", "undo_weights", "sandwich", "threshold")
        stored = {name: getattr(self, name) for name in names}
        described = {"model": self.model.to_dict(), "coding": self.coding.to_dict()}
        return to_json({"format": FORMAT, **stored, **described})

    @classmethod
    def load(cls, folder: Path) -> Self:
        stored = json.loads((folder / SETTINGS_FILE).read_bytes())
        check_format(stored.get("format"), FORMAT, SETTINGS_FILE)
        if stored["format"] == 1:
            stored = _upgraded(stored)
        undo_weights, sandwich = stored["undo_weights"], stored["sandwich"]
        return cls(
            model=classifier_from_dict(stored["model"]),
            classes=tuple(stored["classes"]),
            class_totals=np.array(stored["class_totals"]),
            weighted_by=stored["weighted_by"],
            coding=coding_from_dict(stored["coding"]),
            points=Posterior.load(folder / DRAWS_FILE).points(),
            undo_weights=None if undo_weights is None else np.array(undo_weights),
            sandwich=None if sandwich is None else np.array(sandwich),
            threshold=stored["threshold"],
        )


def _upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew one likelihood, whose predictions need no prior, and kept no weights."""
    totals = np.multiply(stored["counts"], stored["undo_weights"] or 1.0)
    return stored | {"model": Model().to_dict(), "class_totals": totals, "weighted_by": "unknown"}


def prediction_table(
    predictions: Predictions, scores: Floats, thresholds: Floats, classes: tuple[str, ...]
) -> pd.DataFrame:
    """The call, each class's probability with its interval, and what the call was made from."""
    columns: dict[str, np.ndarray] = {"call": np.array(classes)[called_class(scores > thresholds)]}
    for k, name in enumerate(classes):
        columns[f"p[{name}]"] = predictions.probabilities[:, k]
        columns[f"lower[{name}]"] = predictions.lower[:, k]
        columns[f"upper[{name}]"] = predictions.upper[:, k]
    for k, name in enumerate(classes[:-1]):
        suffix = f"[above {name}]" if len(classes) > 2 else ""
        columns[f"score{suffix}"] = scores[:, k]
        columns[f"threshold{suffix}"] = thresholds[:, k]
    return pd.DataFrame(columns)
