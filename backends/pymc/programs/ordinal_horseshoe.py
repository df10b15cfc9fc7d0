"""`ordinal.py`, with a regularised horseshoe prior."""

from collections.abc import Collection

from ._logistic import Data
from ._matvec import matvec
from ._priors import horseshoe
from .ordinal import arrays as arrays
from .ordinal import observe


def define(data: Data, parameters: Collection[str]) -> None:
    observe(data, matvec(data["x"], horseshoe(data)))
