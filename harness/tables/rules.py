"""What is known of a column beside its cells: from the user, and from the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from harness.core.arrays import Ints


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How a column's cells are read, where that is not the usual way. Models store these."""

    missing_codes: tuple[str, ...] = ()
    # Values that the user named as levels, and which are therefore never missing.
    named: tuple[str, ...] = ()
    keeps_case: bool = False
    # No built-in word is missing, and the file's merged cells, labels and codes are not applied.
    as_written: bool = False
    # >250 is read as 250.
    at_bound: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Declared:
    """What a workbook, a statistics package's file or a data frame says about a column."""

    # Categories, in the file's order. Only if `is_ordered` does that run from low to high.
    levels: tuple[str, ...] = ()
    is_ordered: bool = False
    value_labels: Mapping[str, str] = field(default_factory=dict)
    missing_codes: tuple[str, ...] = ()
    holds_structures: bool = False
    shows_percent: bool = False
    has_unsaved_formulas: bool = False
    # The positions of the rows that took their value from a merged cell above them.
    merged: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
