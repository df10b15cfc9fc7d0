"""Normal priors for named coefficients, which then leave the model's own prior."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from harness.core.arrays import Bools, Floats
from harness.core.errors import require
from harness.core.task import Data
from harness.models.classifier import Classifier

if TYPE_CHECKING:
    from harness.models.cases import Case
    from harness.models.problem import Problem


@dataclass(frozen=True, kw_only=True)
class NamedPriors(Classifier):
    """`priors` gives a `mean` and an `sd` by feature. A problem fills in `features`."""

    priors: dict[str, dict[str, float]] | None = field(default=None, hash=False)
    features: Sequence[str] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, scale in vars(self).items():
            if name.endswith("_sd") and scale is not None:
                is_scale = 0 < scale < math.inf
                require(is_scale, f"model.{name} must be positive and finite, not {scale}")
        given = {} if self.priors is None else self.priors
        require(isinstance(given, Mapping), f"model.priors must be a dictionary, not {given!r}")
        checked = {str(name): _checked(name, prior) for name, prior in given.items()}
        object.__setattr__(self, "priors", checked or None)

    def for_problem(self, problem: "Problem") -> Self:
        return replace(self, features=problem.features)

    def named_priors(self) -> dict[str, dict[str, float]]:
        return self.priors or {}

    @property
    def is_named(self) -> Bools:
        return np.array([name in (self.priors or {}) for name in self.features], dtype=bool)

    def normals(self, sd: float) -> tuple[Floats, Floats]:
        """Each feature's prior mean and sd. One that is not named has 0 and `sd`."""
        rows = [(self.priors or {}).get(name, {"mean": 0, "sd": sd}) for name in self.features]
        means, sds = (np.array([row[key] for row in rows], np.float64) for key in ("mean", "sd"))
        return means, sds

    def named_data(self, sd: float) -> Data:
        means, sds = self.normals(sd)
        return {"named": self.is_named.astype(np.int64), "prior_mean": means, "prior_sd": sds}

    def with_random_scales(self, rng: np.random.Generator, size: float, *names: str) -> Self:
        """Four of them. None is 1 or equals another, so that a swap or a square shows."""
        drawn = size * rng.permutation([0.6, 0.8, 1.3, 1.7]) * rng.uniform(0.95, 1.05, 4)
        scales: dict[str, Any] = dict(zip(names, drawn.tolist(), strict=True))
        return replace(self, **scales)

    def with_random_priors(
        self, rng: np.random.Generator, size: float, names: Sequence[str] = ()
    ) -> Self:
        """For generated problems, whose features are x1, x2 and so on. By default, about half."""
        if not names:
            numbers = [rng.integers(1, 3), *rng.integers(1, 9, 4), *rng.integers(9, 41, 8), 2000]
            names = [f"x{number}" for number in numbers]
        priors = {
            name: {"mean": size * rng.normal(), "sd": size * rng.uniform(0.3, 3)} for name in names
        }
        return replace(self, priors=priors)

    def cases(self, classes: range, seed: int) -> Iterator["Case"]:
        from harness.models.cases import with_named_priors

        yield from super().cases(classes, seed)
        yield from with_named_priors(self, classes, seed)


def _checked(name: object, prior: object) -> dict[str, float]:
    require(
        isinstance(prior, Mapping)
        and set(prior) == {"mean", "sd"}
        and all(isinstance(value, Real) and math.isfinite(value) for value in prior.values())
        and prior["sd"] > 0,
        f"model.priors: {name} needs a finite mean and a positive sd, and no other key, as in "
        f"{{{name}:{{mean:0.5,sd:0.2}}}}, not {prior!r}",
    )
    assert isinstance(prior, Mapping)
    return {"mean": float(prior["mean"]), "sd": float(prior["sd"])}


def log_normal(value: Floats, sd: float | Floats) -> Floats:
    """Less its constant, so `sd` must be no parameter."""
    return -0.5 * (value / sd) ** 2
