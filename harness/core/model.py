"""The coefficient prior and its scales. The likelihood follows from the number of classes."""

import math
from dataclasses import dataclass, fields
from typing import Literal

from harness.core.errors import require

Prior = Literal["normal", "shrinkage"]
Likelihood = Literal["binary", "ordinal"]


@dataclass(frozen=True, kw_only=True)
class Model:
    """Priors. Every scale is a standard deviation, and reaches the backends as data.

    `normal`: beta ~ Normal(0, beta_sd).
    `shrinkage`: beta ~ Laplace(mu, sigma), mu ~ Normal(0, mu_sd), sigma ~ HalfNormal(sigma_sd).
    """

    prior: Prior = "normal"
    intercept_sd: float = 10.0
    cutpoint_sd: float = 20.0
    beta_sd: float = 10.0
    mu_sd: float = 2.0
    sigma_sd: float = 0.2

    def __post_init__(self) -> None:
        require(
            self.prior in ("normal", "shrinkage"),
            f"model.prior must be normal or shrinkage, not {self.prior!r}",
        )
        for name, scale in self.scales.items():
            require(0 < scale < math.inf, f"model.{name} must be positive and finite, not {scale}")

    @property
    def scales(self) -> dict[str, float]:
        names = (field.name for field in fields(self) if field.name.endswith("_sd"))
        return {name: float(getattr(self, name)) for name in names}
