"""All that decides a posterior."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from harness.core.arrays import Floats, Ints
from harness.core.errors import require
from harness.core.files import digest
from harness.core.model import Likelihood, Model


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A design matrix with no intercept column, labels 0 to `n_classes` - 1, and row weights.

    The weights are used as they are: rescaling them is the weighting's job. A weight may be
    zero, and a class may have no rows.
    """

    x: Floats
    y: Ints
    weights: Floats
    n_classes: int
    features: tuple[str, ...]
    model: Model = field(default_factory=Model)

    def __post_init__(self) -> None:
        x = np.ascontiguousarray(self.x, dtype=np.float64)
        weights = np.ascontiguousarray(self.weights, dtype=np.float64)
        y = np.asarray(self.y)
        require(x.ndim == 2 and x.size, f"x must have rows and columns, not shape {x.shape}")
        require(y.shape == (len(x),), f"x has {len(x)} rows, but y has shape {y.shape}")
        require(weights.shape == y.shape, f"x has {len(x)} rows, but {weights.size} weights")
        require(np.isfinite(x).all(), "x holds a missing or infinite value")
        require(np.all(np.isfinite(weights) & (weights >= 0)), "weights must be finite and >= 0")
        require(self.n_classes >= 2, "a problem needs at least two classes")
        require(
            np.isin(y, np.arange(self.n_classes)).all(),
            f"y must hold whole numbers from 0 to {self.n_classes - 1}",
        )
        require(
            len(set(self.features)) == len(self.features) == x.shape[1],
            f"x has {x.shape[1]} columns, and needs as many different feature names",
        )
        object.__setattr__(self, "x", x)
        object.__setattr__(self, "y", y.astype(np.int64))
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "n_classes", int(self.n_classes))
        object.__setattr__(self, "features", tuple(self.features))

    @property
    def likelihood(self) -> Likelihood:
        return "binary" if self.n_classes == 2 else "ordinal"

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each parameter's name and shape."""
        shapes: dict[str, tuple[int, ...]] = {"intercept": ()} if self.n_classes == 2 else {}
        shapes["beta"] = (len(self.features),)
        if self.n_classes > 2:
            shapes["cutpoint"] = (self.n_classes - 1,)
        if self.model.prior == "shrinkage":
            shapes |= {"mu": (), "sigma": ()}
        return shapes

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two problems only if they have the same posterior."""
        described = [self.n_classes, self.features, self.model.prior, self.model.scales]
        return digest(self.x, self.y, self.weights, described)
