"""What a model must give. Analysis, checks and reports ask it, and name no parameter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from harness.core.arrays import Floats, Ints, Points
from harness.core.errors import InputError, require
from harness.core.files import digest
from harness.core.parameters import Parameters, constrain, flatten, unconstrain, unflatten
from harness.core.task import Data
from harness.released import current_name

if TYPE_CHECKING:
    from harness.models.cases import Case
    from harness.models.problem import Problem

_STEP = 1e-5


class KnownPosterior(NamedTuple):
    """`summary` gives the `mean`, `sd`, `q5` and `q95` of some parameters, with no sampler."""

    problem: "Problem"
    summary: Callable[[], dict[str, dict[str, float]]]


@dataclass(frozen=True, kw_only=True)
class Classifier(ABC):
    """A model of ordered classes, with the posterior prior × Π p(yᵢ | θ)^wᵢ.

    Write it as a frozen dataclass whose fields are its `model.*` keys.
    """

    min_classes: ClassVar[int] = 2
    max_classes: ClassVar[int | None] = None
    # Whether a normal approximation to the posterior is good enough to guide the sampler.
    is_nearly_normal: ClassVar[bool] = True
    # Whether the one at the mode is, even where it fails the test of likeness.
    trusts_newton: ClassVar[bool] = False

    @abstractmethod
    def program(self, n_classes: int) -> str:
        """The name of its program. Data that mean something new need a new name."""

    @abstractmethod
    def parameters(self, features: Sequence[str], n_classes: int) -> Parameters: ...

    @abstractmethod
    def log_prior(self, points: Points) -> Floats:
        """At each point, up to a constant, with no Jacobian."""

    @abstractmethod
    def log_likelihood(self, x: Floats, y: Ints, points: Points) -> Floats:
        """Rows × points: log p(yᵢ | θ), unweighted."""

    @abstractmethod
    def above(self, x: Floats, points: Points) -> Floats:
        """Rows × cuts × points: P(y > k)."""

    @abstractmethod
    def linear_predictor(self, x: Floats, points: Points) -> Floats:
        """Rows × points: η, with no intercept. A row's severity is σ(η)."""

    @abstractmethod
    def cutpoints(self, points: Points) -> Floats:
        """Points × cuts: the η at which P(y > k) is a half."""

    @property
    def label(self) -> str:
        """What reports call it."""
        return type(self).__name__.lower()

    @property
    def target_accept(self) -> float:
        return 0.8

    @property
    def has_one_mode(self) -> bool:
        """True only if each posterior is smooth, and has one mode: chains start near it."""
        return False

    def describe(self, n_classes: int) -> str:
        return self.label

    def log_odds_ratios(self, features: Sequence[str]) -> list[str]:
        """The numbers, by their names in a summary, whose exponential is an odds ratio."""
        return []

    def sandwich_caution(self) -> str | None:
        """Why sandwich intervals may mislead under this model."""
        return None

    def why_no_sandwich(self) -> str | None:
        """Why it can have none at all."""
        return None

    def for_endpoints(self, names: Sequence[str]) -> "Classifier":
        """The model for these endpoints. With one target, there are no names."""
        advice = "Use model=pooled or model=separate."
        require(not names, f"model={self.label} fits one endpoint at a time. {advice}")
        return self

    def for_problem(self, problem: "Problem") -> Self:
        """With those of its fields filled in that follow from the rows or the features."""
        return self

    def reported(self, features: Sequence[str], n_classes: int) -> Parameters:
        """What summaries, diagnostics and verdicts rest on: parameters, or what they give."""
        return self.parameters(features, n_classes)

    def with_derived(self, points: Points) -> Points:
        """With whatever is reported but is no parameter."""
        return points

    def overview(self, points: Points) -> dict[str, float]:
        """Figures that sum a fit up, which replicates show beside the metrics."""
        return {}

    def top_prior(self, points: Points) -> Floats:
        """The terms of `log_prior` whose scales the user sets. Prior sensitivity varies these."""
        return self.log_prior(points)

    def normal_priors(self) -> dict[str, tuple[str, float, float]]:
        """The feature, mean and sd of each coefficient that has a fixed Normal prior."""
        return {}

    def named_priors(self) -> dict[str, dict[str, float]]:
        """The `mean` and `sd` that the user gave, by feature."""
        return {}

    def named_coefficients(self) -> dict[str, tuple[str, float, float]]:
        """Those of `normal_priors` that the user gave."""
        given = self.named_priors()
        return {name: row for name, row in self.normal_priors().items() if row[0] in given}

    def prior_advice(self) -> str:
        """What to try when the prior decides a coefficient."""
        return "Sweep the prior's scale, to see how far the answer moves."

    def data(self, problem: "Problem") -> Data:
        """The table, and the model's own fields. `y` is 0 or 1, or runs from 1 to `K`."""
        rows, features = problem.x.shape
        sizes = {"N": rows, "D": features, "K": problem.n_classes}
        y = problem.y + (problem.n_classes > 2)
        return {**sizes, "x": problem.x, "y": y, "w": problem.weights, **self.settings()}

    def settings(self) -> Data:
        """The fields, as the program reads them."""
        return asdict(self)

    def fingerprint(self, problem: "Problem") -> str:
        data = problem.data
        return digest(self.to_dict(), problem.program, problem.features, list(data), *data.values())

    def probabilities(self, x: Floats, points: Points) -> Floats:
        """Rows × classes × points: P(y = k)."""
        return class_probabilities(self.above(x, points))

    def scored_parameters(self, features: Sequence[str], n_classes: int) -> Parameters:
        """Those on which the likelihood depends, in the order of the columns of `scores`."""
        return self.parameters(features, n_classes)

    def scores(self, problem: "Problem", point: Points) -> Floats:
        """Rows × numbers: each row's gradient of `log_likelihood` at one point, unconstrained."""
        scored = self.scored_parameters(problem.features, problem.n_classes)
        centre = flatten(scored, unconstrain(scored, point))

        def moved(step: float) -> Floats:
            free = unflatten(scored, centre + step * np.eye(centre.size))
            return self.log_likelihood(problem.x, problem.y, constrain(scored, free))

        return (moved(_STEP) - moved(-_STEP)) / (2 * _STEP)

    def gradient(self, problem: "Problem", point: Points) -> Points:
        """Of the weighted log likelihood at one point, unconstrained."""
        scored = self.scored_parameters(problem.features, problem.n_classes)
        return unflatten(scored, problem.weights @ self.scores(problem, point))

    def cases(self, classes: range, seed: int) -> Iterator["Case"]:
        """The problems and points on which its programs are checked."""
        from harness.models.cases import generate

        return generate(self, classes, seed)

    def varied(self, rng: np.random.Generator, size: float) -> Self:
        """This model with random settings, and with prior scales of about `size`."""
        return self

    def known_posteriors(self, n_classes: int) -> dict[str, KnownPosterior]:
        """By the name of the check. They find the mistakes that leave the density right."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        return {"_target_": f"{type(self).__module__}.{type(self).__qualname__}", **asdict(self)}


def classifier_from_dict(stored: dict[str, Any]) -> Classifier:
    options = dict(stored)
    target = current_name(options.pop("_target_"))
    module, _, name = target.rpartition(".")
    try:
        kind = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"this fit needs the model {target}: {error}. Put its folder on PYTHONPATH."
        ) from None
    require(isinstance(kind, type) and issubclass(kind, Classifier), f"{target} is not a model")
    return kind(**options)


def class_probabilities(above: Floats) -> Floats:
    """P(y = k) from P(y > k), along the second axis."""
    return np.concatenate([1 - above[:, :1], above[:, :-1] - above[:, 1:], above[:, -1:]], axis=1)
