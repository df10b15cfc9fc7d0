"""A fit as an MLflow model. Stored models name this module, so it must keep its place."""

from importlib.metadata import version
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
        return self._predictor.table(self._predictor.coding.encode(table)).set_axis(table.index)


def write_model_files(folder: Path, run_id: str | None) -> None:
    """`pyfunc.save_model` would copy the draws, and spend seconds guessing the requirements."""
    import mlflow.pyfunc
    from mlflow.models import Model as Description

    description = Description(artifact_path=folder.name, run_id=run_id)
    mlflow.pyfunc.add_to_model(description, loader_module=__name__)
    description.save(str(folder / "MLmodel"))
    (folder / "requirements.txt").write_text(f"wlbench>={version('wlbench')}\n")


def _load_pyfunc(path: str) -> Model:
    """The name is MLflow's."""
    return Model(Predictor.load(Path(path)))
