"""What a backend is asked to sample."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.core.normal import Density, Normal
    from harness.core.parameters import Parameters

# Whole numbers, reals and NumPy arrays, by the names of Stan's data block.
Data = dict[str, Any]


class Task(ABC):
    """A program's name, its data and its parameters. What they mean is the model's business."""

    # What a like posterior was found to be, such as the whole fit's for one of its folds.
    near: "Normal | None" = None

    @property
    @abstractmethod
    def program(self) -> str:
        """The name of the program's file in every language, less its suffix."""

    @property
    @abstractmethod
    def data(self) -> Data: ...

    @property
    @abstractmethod
    def parameters(self) -> "Parameters": ...

    @property
    @abstractmethod
    def target_accept(self) -> float:
        """The acceptance rate that suits this posterior, unless the user sets one."""

    @property
    def free_density(self) -> "Density | None":
        """The harness's own, if it has one. With none, a sampler warms up in its ordinary way."""
        return None

    @property
    def has_one_mode(self) -> bool:
        """Whether the density is smooth, and known to have no second mode for chains to miss."""
        return False

    @property
    def trusts_newton(self) -> bool:
        """Whether the curvature at the mode guides a sampler well, even if the tails are skewed."""
        return False

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each parameter's name and shape."""
        return {name: parameter.shape for name, parameter in self.parameters.items()}
