"""A fit as an MLflow model. Stored models name this module, so its name must keep working."""

from pathlib import Path
from typing import Any

import pandas as pd

from harness.core.errors import require
from harness.execution.predictor import Predictor


class Model:
    def __init__(self, predictor: Predictor) -> None:
        self._predictor = predictor

    def predict(self, table: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Raw predictor columns in; the call and class probabilities with intervals out."""
        require(isinstance(table, pd.DataFrame), "the model takes a data frame with named columns")
        return self._predictor.predict_frame(table)


def _load_pyfunc(path: str) -> Model:
    """The name is MLflow's."""
    return Model(Predictor.load(Path(path)))
