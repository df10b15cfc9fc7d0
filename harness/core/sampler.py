"""NUTS settings, with the same meaning in every backend."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, Protocol

from harness.core.errors import require

Metric = Literal["dense", "diagonal"]

_RANGES = {
    "chains": (1, 256),
    "warmup": (1, 10**7),
    "draws": (10, 10**7),
    "max_treedepth": (1, 30),
    "seed": (0, 2**31 - 1),
}


class Tuned(Protocol):
    """A task or a model."""

    @property
    def target_accept(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """`warmup` and `draws` count iterations a chain. None means what suits the posterior."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 2000
    target_accept: float | None = None
    max_treedepth: int = 10
    seed: int = 1
    metric: Metric | None = None
    start: Literal["random"] | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            key = name if name == "seed" else f"sampler.{name}"
            require(
                isinstance(value, Integral) and least <= int(value) <= most,
                f"{key} must be a whole number from {least} to {most}, not {value!r}",
            )
            object.__setattr__(self, name, int(value))
        require(
            self.target_accept is None or 0 < self.target_accept < 1,
            f"sampler.target_accept must lie between 0 and 1, not {self.target_accept}",
        )
        check_metric("sampler.metric", self.metric)
        require(
            self.start in (None, "random"),
            f"sampler.start must be random or null, not {self.start!r}",
        )

    def acceptance(self, model: Tuned) -> float:
        """The target acceptance rate."""
        return model.target_accept if self.target_accept is None else self.target_accept


def check_metric(key: str, metric: object) -> None:
    require(
        metric in (None, "dense", "diagonal"), f"{key} must be dense or diagonal, not {metric!r}"
    )
