"""A fit, ready to predict new rows with no backend."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from harness.analysis.decisions import Threshold, apply_threshold, called_class, prevalence_above
from harness.analysis.predictions import Predictions, predict, severity_cuts
from harness.analysis.sandwich import rescale
from harness.core.arrays import Floats, Ints, Points
from harness.core.formats import check_format, to_json
from harness.core.posterior import Posterior
from harness.design.coding import Coding, coding_from_dict
from harness.models.classifier import Classifier, classifier_from_dict
from harness.models.logistic import Model

FORMAT = 2
SETTINGS_FILE = "predictor.json"
DRAWS_FILE = "posterior.nc"


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictor:
    model: Classifier
    classes: tuple[str, ...]
    counts: Ints
    coding: Coding
    points: Points
    undo_weights: Floats | None = None
    sandwich: Floats | None = None
    threshold: Threshold = 0.5

    @cached_property
    def interval_points(self) -> Points | None:
        if self.sandwich is None:
            return None
        scored = self.model.scored_parameters(self.coding.features, len(self.classes))
        return rescale(scored, self.points, self.sandwich)

    def predict(self, x: Floats) -> Predictions:
        return predict(
            self.model,
            x,
            self.points,
            undo_weights=self.undo_weights,
            interval_points=self.interval_points,
        )

    def table(self, x: Floats) -> pd.DataFrame:
        predictions = self.predict(x)
        cuts = severity_cuts(self.model, self.points)
        scores, thresholds = apply_threshold(
            predictions, self.threshold, prevalence_above(self.counts), cuts
        )
        return prediction_table(predictions, scores, thresholds, self.classes)

    def settings(self) -> str:
        """The text of `predictor.json`, which with the draws is all that `load` needs."""
        names = ("classes", "counts", "undo_weights", "sandwich", "threshold")
        stored = {name: getattr(self, name) for name in names}
        described = {"model": self.model.to_dict(), "coding": self.coding.to_dict()}
        return to_json({"format": FORMAT, **stored, **described})

    @classmethod
    def load(cls, folder: Path) -> Self:
        stored = json.loads((folder / SETTINGS_FILE).read_bytes())
        check_format(stored.get("format"), FORMAT, SETTINGS_FILE)
        undo_weights, sandwich = stored["undo_weights"], stored["sandwich"]
        return cls(
            # Format 1 knew one likelihood, and a prediction needs no prior.
            model=classifier_from_dict(stored["model"]) if "model" in stored else Model(),
            classes=tuple(stored["classes"]),
            counts=np.array(stored["counts"]),
            coding=coding_from_dict(stored["coding"]),
            points=Posterior.load(folder / DRAWS_FILE).points(),
            undo_weights=None if undo_weights is None else np.array(undo_weights),
            sandwich=None if sandwich is None else np.array(sandwich),
            threshold=stored["threshold"],
        )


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
