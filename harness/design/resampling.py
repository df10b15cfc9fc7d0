"""Training rows, resampled by imbalanced-learn until the classes are equally large."""

import zlib
from typing import Any

import numpy as np
import pandas as pd

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.design.coding import Coding
from harness.design.variables import Category, Censored, Number
from harness.models.weightings import Resampling, Smote, Undersample


def resampled(
    scheme: Resampling, coding: Coding, predictors: pd.DataFrame, y: Ints
) -> tuple[pd.DataFrame, Ints]:
    """The seed depends on the rows, so that each fold is resampled afresh."""
    from imblearn.over_sampling import RandomOverSampler
    from imblearn.under_sampling import RandomUnderSampler

    if len(np.unique(y)) < 2:
        return predictors, y
    seed = zlib.crc32(str(scheme.seed).encode() + predictors.index.to_numpy(np.int64).tobytes())
    if isinstance(scheme, Smote):
        return _smote(scheme.neighbors, coding, predictors, y, seed)
    kind = RandomUnderSampler if isinstance(scheme, Undersample) else RandomOverSampler
    rows, y = kind(random_state=seed).fit_resample(np.arange(len(y))[:, None], y)
    return predictors.iloc[rows[:, 0]], y


def _smote(
    neighbors: int, coding: Coding, predictors: pd.DataFrame, y: Ints, seed: int
) -> tuple[pd.DataFrame, Ints]:
    """On standardised columns, before any product is taken. A category is one column of codes."""
    from imblearn.over_sampling import SMOTE, SMOTEN, SMOTENC

    counts = np.unique(y, return_counts=True)[1]
    require(
        counts.min() > 1,
        "weighting=smote needs two training rows of each class, to draw a line between",
    )
    values = coding.filled(predictors)
    blocks = _category_columns(coding)
    numeric = np.setdiff1d(np.arange(values.shape[1]), [at for block in blocks for at in block])
    centre, spread = values[:, numeric].mean(axis=0), values[:, numeric].std(axis=0)
    spread[spread == 0] = 1
    coded = [np.unique(values[:, block], axis=0, return_inverse=True) for block in blocks]
    codes = [inverse.ravel() for _, inverse in coded]
    table = np.column_stack([*codes, (values[:, numeric] - centre) / spread])
    options: dict[str, Any] = {
        "k_neighbors": min(neighbors, counts.min() - 1),
        "random_state": seed,
    }
    if blocks and len(numeric):
        sampler = SMOTENC(list(range(len(blocks))), **options)
    else:
        sampler = (SMOTEN if blocks else SMOTE)(**options)
    table, y = sampler.fit_resample(table, y)
    made: Floats = np.empty((len(y), values.shape[1]))
    made[:, numeric] = table[:, len(blocks) :] * spread + centre
    for at, (block, (levels, _)) in enumerate(zip(blocks, coded, strict=True)):
        made[:, block] = levels[table[:, at].astype(int)]
    return pd.DataFrame(made, columns=list(coding.design.columns)), y


def _category_columns(coding: Coding) -> list[range]:
    """The columns of each variable that has nothing between its values, as 0 or 1 has not."""
    blocks, start = [], 0
    for one in coding.design.variables:
        if isinstance(one, Category | Censored) or (isinstance(one, Number) and one.is_flag):
            blocks.append(range(start, start + len(one.names)))
        start += len(one.names)
    return blocks
