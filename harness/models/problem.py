"""All that decides a posterior."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harness.core.arrays import Floats, Ints, Points, blocks
from harness.core.errors import require
from harness.core.normal import Density, Normal
from harness.core.parameters import Parameters, constrain, flatten, log_jacobian, unflatten
from harness.core.task import Data, Task
from harness.models.classifier import Classifier
from harness.models.logistic import Model

_STEP = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Task):
    """A design matrix with no intercept column, labels 0 to `n_classes` - 1, and row weights.

    The weights are used as they are: rescaling them is the weighting's job. A weight may be
    zero, and a class may have no rows.
    """

    x: Floats
    y: Ints
    weights: Floats
    n_classes: int
    features: tuple[str, ...]
    model: Classifier = field(default_factory=Model)
    near: Normal | None = field(default=None, repr=False)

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
        most = self.model.max_classes or self.n_classes
        require(
            self.n_classes <= most,
            f"model={self.model.label} takes up to {most} classes, not {self.n_classes}",
        )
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
        object.__setattr__(self, "model", self.model.for_problem(self))

    @property
    def program(self) -> str:
        return self.model.program(self.n_classes)

    @property
    def data(self) -> Data:
        return self.model.data(self)

    @property
    def parameters(self) -> Parameters:
        return self.model.parameters(self.features, self.n_classes)

    @property
    def reported(self) -> Parameters:
        return self.model.reported(self.features, self.n_classes)

    @property
    def target_accept(self) -> float:
        return self.model.target_accept

    @property
    def has_one_mode(self) -> bool:
        return self.model.has_one_mode

    @property
    def trusts_newton(self) -> bool:
        return self.model.trusts_newton

    @property
    def free_density(self) -> Density | None:
        return self._value_and_gradient if self.model.is_nearly_normal else None

    @property
    def likelihood(self) -> str:
        return "binary" if self.n_classes == 2 else "ordinal"

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two problems only if they have the same posterior."""
        return self.model.fingerprint(self)

    @property
    def class_totals(self) -> Floats:
        return np.bincount(self.y, self.weights, self.n_classes).astype(np.float64)

    def take(self, rows: Ints) -> "Problem":
        """These rows, with the weights that they have."""
        return replace(self, x=self.x[rows], y=self.y[rows], weights=self.weights[rows])

    def log_density(self, points: Points) -> Floats:
        """The reference: log prior + Σ wᵢ log p(yᵢ | θ) at each point, with no Jacobian."""
        model = self.model
        total = np.array(model.log_prior(points))
        for rows in blocks(len(self.y), len(total)):
            total += self.weights[rows] @ model.log_likelihood(self.x[rows], self.y[rows], points)
        return total

    def _value_and_gradient(self, free: Floats) -> tuple[float, Floats]:
        """The likelihood's gradient is the model's own, and the prior's is by differences."""
        model, every, size = self.model, self.parameters, len(free)
        steps = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        around = constrain(every, unflatten(every, free + steps))
        prior = model.log_prior(around) + log_jacobian(every, around)
        point = {name: values[:1] for name, values in around.items()}
        value = prior[0] + self.weights @ model.log_likelihood(self.x, self.y, point)[:, 0]
        slopes = unflatten(every, (prior[1 : size + 1] - prior[size + 1 :])[None] / (2 * _STEP))
        for name, total in model.gradient(self, point).items():
            slopes[name] += total
        return float(value), flatten(every, slopes)[0]
