"""Costs that are given by label, put in the order of a data set's classes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from harness.core.errors import require
from harness.design.labels import match_level
from harness.models.weightings import Cost, Weighting
from harness.tables.cells import as_text, quoted, quoted_list


def with_ordered_costs(weighting: Weighting, classes: Sequence[str]) -> Weighting:
    """A label that no row has needs no cost, and its cost is ignored."""
    if not isinstance(weighting, Cost) or not weighting.is_by_label:
        return weighting
    given: Any = weighting.costs
    pairs = [(match_level(label, classes), cost) for label, cost in given.items()]
    costs = [[float(cost) for at, cost in pairs if at == k] for k in range(len(classes))]
    is_unlabelled = isinstance(given, pd.Series) and isinstance(given.index, pd.RangeIndex)
    if is_unlabelled and not all(costs):
        return Cost(tuple(given.tolist()))
    labels = quoted_list(as_text(label) for label, _ in given.items())
    for name, found in zip(classes, costs, strict=True):
        require(
            len(found) == 1,
            f"weighting.costs needs one cost for the class {quoted(name)}, but has {len(found)}. "
            f"Its labels are {labels}.",
        )
    return Cost(tuple(cost for (cost,) in costs))
