"""Array types, and the row blocks that keep draws × rows out of memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Parameter values by name. The first axis counts the points, and the rest are the parameter's.
Points = dict[str, Floats]

BLOCK_ELEMENTS = 250_000


def blocks(items: int, width: int) -> Iterator[slice]:
    """Slices of `range(items)`, each small enough to hold `width` numbers an item."""
    step = max(1, BLOCK_ELEMENTS // max(1, width))
    return (slice(start, min(start + step, items)) for start in range(0, items, step))


def count(points: Points) -> int:
    return len(next(iter(points.values())))


def sigmoid(z: Floats) -> Floats:
    # NumPy's exp is vectorised, and SciPy's expit is not. Fresh memory costs more than either.
    result = np.asarray(np.negative(z, dtype=np.float64))
    with np.errstate(over="ignore"):
        np.exp(result, out=result)
    result += 1
    return np.reciprocal(result, out=result)
