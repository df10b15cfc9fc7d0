"""From what a Python caller holds to a study."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from harness.core.errors import InputError, require
from harness.design.dataset import Dataset
from harness.models.weightings import Column, Weighting
from wlbench._named import named


def as_frame(data: pd.DataFrame | ArrayLike) -> pd.DataFrame:
    """An array's columns are called x1, x2 and so on."""
    if isinstance(data, pd.DataFrame):
        return data
    array = (
        np.ma.filled(np.ma.asarray(data).astype(object), None) if np.ma.is_masked(data) else data
    )
    shape = _shape(array, "the data")
    require(len(shape) == 2, f"the data must be a data frame or rows × columns, not shape {shape}")
    names = [f"x{at + 1}" for at in range(shape[1])]
    return pd.DataFrame(array, columns=names)


def with_columns(
    frame: pd.DataFrame, **given: str | ArrayLike | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each keyword gives a column by name or by its values. Returns a frame that has them all."""
    names = {}
    for role, values in given.items():
        if isinstance(values, str):
            names[role] = values
        elif values is not None:
            column = _one_a_row(values, frame, role)
            harm = "predict itself" if role == "target" else "be a predictor too"
            require(
                all(name != column.name for name in frame.columns),
                f"the data hold the {role} {column.name!r}, which would {harm}. "
                f"Pass {role}={column.name!r}.",
            )
            name = "y" if role == "target" else role
            while name in (str(other).strip().lower() for other in frame.columns):
                name += "_"
            frame, names[role] = frame.assign(**{name: column.array}), name
    return frame, names


def with_weighting(
    dataset: Dataset, frame: pd.DataFrame, weighting: str | Weighting | ArrayLike
) -> tuple[Dataset, Weighting]:
    if isinstance(weighting, str):
        return dataset, named(Weighting, "weighting", weighting)
    if isinstance(weighting, Weighting):
        require(not isinstance(weighting, Column), "pass the column's values as the weighting")
        return dataset, weighting
    column = pd.to_numeric(_one_a_row(weighting, frame, "weighting"), errors="coerce")
    weights = column.to_numpy(np.float64, na_value=np.nan)
    require(np.all(np.isfinite(weights) & (weights >= 0)), "row weights must be numbers >= 0")
    return replace(dataset, base_weights=weights[dataset.positions - 1]), Column("weighting")


def _one_a_row(values: ArrayLike, frame: pd.DataFrame, name: str) -> pd.Series:
    shape = _shape(values, name)
    require(
        shape == (len(frame),),
        f"{name} must be a name, or have a value for each of {len(frame)} rows, not shape {shape}",
    )
    series = pd.Series(values)
    # pandas would match such rows by index, and NumPy by position. Neither is a safe guess.
    require(
        not isinstance(values, pd.Series)
        or values.index.equals(frame.index)
        or set(values.index) != set(frame.index),
        f"{name} has the data's index in another order. Align it, or pass its .to_numpy().",
    )
    return series


def _shape(values: ArrayLike, name: str) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
