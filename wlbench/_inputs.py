"""From what a Python caller holds to a study."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from harness.core.errors import InputError, require
from harness.datasets.file import File, read_new_rows
from harness.datasets.frame import dataset_from_frame
from harness.design.coding import Coding
from harness.design.costs import with_ordered_costs
from harness.design.dataset import Dataset
from harness.design.history import check_discount, with_history
from harness.design.recipe import Recipe
from harness.models.weightings import Column, Weighting
from harness.tables.cells import as_text
from harness.tables.files import Dialect, read_table
from harness.tables.frames import table_from_frame
from harness.tables.remarks import without_frame_remarks
from wlbench._named import named

Data: TypeAlias = pd.DataFrame | ArrayLike | str | os.PathLike[str]

_LISTS = (
    "order",
    "drop_labels",
    "features",
    "exclude",
    "categorical",
    "missing_codes",
    "as_written",
)
_DICTIONARIES = ("merge_labels", "reference")


def _as_frame(data: pd.DataFrame | ArrayLike) -> pd.DataFrame:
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


def dataset_of(
    data: Data,
    columns: Mapping[str, Any],
    options: Mapping[str, Any],
    historical: Data | None = None,
    a0: float | None = None,
) -> tuple[Dataset, pd.DataFrame | None]:
    """The data set, and the frame that it came from. `columns` holds names, or values by row."""
    require(columns["target"] is not None, "target must be a column's name, or the labels")
    check_discount(historical is not None, a0)
    options = {name: _plain(name, value) for name, value in options.items()}
    older_sheet = options.pop("historical_sheet", None)
    _check_known(options, data, for_file=File, for_frame=Recipe)
    frame = None if isinstance(data, str | os.PathLike) else _as_frame(data)
    if _names_endpoints(columns["target"], frame):
        options["target"] = list(columns["target"])
        columns = {role: given for role, given in columns.items() if role != "target"}
    if frame is None or historical is not None:
        for role, name in columns.items():
            with_what = "a file" if frame is None else "historical rows"
            require(np.ndim(name) == 0, f"with {with_what}, {role} must be a column's name")
    if frame is None:
        recipe: Recipe = File(path=os.fspath(cast(str, data)), **columns, **options)
        dataset = cast(File, recipe).load()
    else:
        whole, names = _with_columns(frame, **columns)
        options |= names
        dataset, recipe = dataset_from_frame(whole, **options), Recipe(**options)
    if historical is None or a0 is None:
        return dataset, frame
    if isinstance(historical, str | os.PathLike):
        dialect = replace(recipe if isinstance(recipe, File) else Dialect(), sheet=older_sheet)
        older = read_table(os.fspath(historical), dialect, list(map(as_text, recipe.targets)))
    else:
        older = without_frame_remarks(
            table_from_frame(_as_frame(historical), "The historical data")
        )
    return with_history(dataset, older, recipe, a0), frame


def _names_endpoints(target: Any, frame: pd.DataFrame | None) -> bool:
    """A list of texts is the labels only if it has one for each row."""
    is_texts = isinstance(target, list | tuple | pd.Index) and all(
        isinstance(t, str) for t in target
    )
    if not is_texts or frame is None:
        return is_texts
    return len(target) != len(frame) and len(set(target)) == len(target)


def new_rows(
    data: Data, coding: Coding, fitted: pd.Index, dialect: Mapping[str, Any]
) -> tuple[pd.Index, pd.DataFrame, list[str]]:
    """The rows' names, their predictor columns, and what reading changed."""
    _check_known(dialect, data, for_file=Dialect, for_frame=None)
    if isinstance(data, str | os.PathLike):
        ids, predictors, changes = read_new_rows(os.fspath(data), coding, **dialect)
        return pd.Index(ids, name="row"), predictors, changes
    frame = _as_frame(data)
    require(
        frame is data or frame.columns.equals(fitted),
        f"an array of {frame.shape[1]} columns does not fit here. Pass a data frame: the "
        f"model was given {', '.join(map(str, fitted))}",
    )
    return frame.index, *coding.design.read_new(table_from_frame(frame))


def _check_known(options: Iterable[str], data: Data, *, for_file: Any, for_frame: Any) -> None:
    is_file = isinstance(data, str | os.PathLike)
    kind = for_file if is_file else for_frame
    known = [one.name for one in fields(kind) if one.name != "path"] if kind else []
    for name in options:
        require(
            name in known,
            f"there is no option {name!r} for a {'file' if is_file else 'data frame'}."
            + f" Known: {', '.join(known)}" * bool(known),
        )


def _plain(option: str, value: Any) -> Any:
    """Any iterable stands for a list, and a Series for a dictionary."""
    if value is None or option not in (*_LISTS, *_DICTIONARIES):
        return value
    if option == "missing_codes" and isinstance(value, Mapping):
        return {column: _plain(option, codes) for column, codes in value.items()}
    if option in _DICTIONARIES:
        require(hasattr(value, "items"), f"{option} must be a dictionary, not {value!r}")
        return dict(value.items())
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    require(is_list, f"{option} must be a list, such as [{value!r}]")
    return list(value)


def _with_columns(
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
    dataset: Dataset, frame: pd.DataFrame | None, weighting: str | Weighting | ArrayLike
) -> tuple[Dataset, Weighting]:
    if isinstance(weighting, str):
        return dataset, named(Weighting, "weighting", weighting)
    if isinstance(weighting, Weighting):
        require(not isinstance(weighting, Column), "pass the column's values as the weighting")
        return dataset, with_ordered_costs(weighting, dataset.classes)
    if frame is None:
        raise InputError("a weight for each row needs the data as a data frame, not as a file")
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
