"""`ordinal.py`, with a Normal prior for some named coefficients."""

from collections.abc import Collection

from ._logistic import Data
from ._matvec import matvec
from ._priors import with_named
from .ordinal import arrays as arrays
from .ordinal import observe


def define(data: Data, parameters: Collection[str]) -> None:
    observe(data, matvec(data["x"], with_named(data, parameters)))
