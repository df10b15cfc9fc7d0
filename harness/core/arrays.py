"""Array types, and the row blocks that keep draws × rows out of memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Parameter values at S points, by name: `intercept`, `mu` and `sigma` have shape (S,),
# `beta` (S, features) and `cutpoint` (S, classes - 1).
Points = dict[str, Floats]

BLOCK_ELEMENTS = 250_000


def blocks(count: int, width: int) -> Iterator[slice]:
    """Slices of `range(count)`, each small enough to hold `width` numbers an item."""
    step = max(1, BLOCK_ELEMENTS // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
