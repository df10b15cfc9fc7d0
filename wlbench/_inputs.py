"""From what a Python caller holds to a study."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from harness.core.errors import InputError, require
from harness.core.weights import Column, Weighting
from harness.design.dataset import Dataset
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


def with_target(frame: pd.DataFrame, target: str | ArrayLike) -> tuple[pd.DataFrame, str]:
    """The frame with the labels in it, and their column."""
    if isinstance(target, str):
        return frame, target
    labels = _one_a_row(target, frame, "target")
    for name in frame.columns:
        require(
            name != labels.name,
            f"the data hold the target {name!r}, which would predict itself. Pass target={name!r}.",
        )
    name = "y"
    while name in (str(column).strip().lower() for column in frame.columns):
        name += "_"
    return frame.assign(**{name: labels.array}), name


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
    return replace(dataset, base_weights=weights), Column("weighting")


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
