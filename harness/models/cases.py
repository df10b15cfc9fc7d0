"""Seeded problems and points over the whole range that users reach, for the conformance suite.

A large term hides a mistake in a small one. So a case is ordinary, and random, in every respect
but the one or two that it stresses.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from harness.core.arrays import Floats, Ints, Points
from harness.core.parameters import Parameters
from harness.models.classifier import Classifier
from harness.models.named_priors import NamedPriors
from harness.models.problem import Problem
from harness.models.weightings import InverseFrequency

Labels = Literal["mixed", "sorted", "rare", "no first", "no last", "even", "odd", "first", "last"]


@dataclass(frozen=True)
class Case:
    problem: Problem
    points: Points


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A size of None is drawn from the ordinary ones. Classes are capped at the model's most."""

    rows: int | None = None
    features: int | None = None
    classes: int | None = None
    labels: Labels = "mixed"
    counts: tuple[int, int] | None = None  # of the first and the last class, in place of `labels`
    weights: Literal["class", "row", "equal", "inverse frequency"] = "class"
    weight: float = 1  # their size
    ratio: float = 1  # of the last class's or row's weight to the first's
    zero: Literal["rows", "even classes", "odd classes"] | None = None
    nudge: tuple[int, float] | None = None  # one row's weight, in the even (0) or odd (1) classes
    x: float = 1  # its size
    offset: float = 0  # its mean
    step: float | None = None  # its rounding, which makes ties and zeros
    scales: float = 1  # a factor on the prior's scales
    points: int = 6
    far: bool = False  # two more points for each parameter, far out on either side


_STRESSES: list[dict[str, Any]] = [
    {"rows": 1},
    {"rows": 3, "features": 40},
    {"rows": 700, "features": 1, "classes": 50},
    {"rows": 30, "classes": 23, "step": 1},
    {"rows": 300, "classes": 12, "labels": "rare", "features": 14},
    {"labels": "sorted", "classes": 7},
    {"labels": "no first"},
    {"labels": "even", "classes": 50, "points": 3},
    {"labels": "odd", "classes": 50, "points": 3},
    {"labels": "no last"},
    {"counts": (1, 30), "classes": 50, "points": 3},
    {"counts": (30, 1), "classes": 50, "points": 3},
    {"labels": "first"},
    {"labels": "last"},
    {"weight": 1e-13, "x": 1e8},
    {"weight": 1e-4},
    {"weight": 1e7, "classes": 3},
    {"ratio": 1e6},
    {"ratio": 1e-6},
    {"zero": "even classes"},
    {"zero": "odd classes"},
    {"x": 1e-7},
    {"x": 30, "offset": 300},
    {"x": 1e7},
    {"x": 1e4, "far": True, "points": 2},
    {"scales": 1e-8},
    {"scales": 1e6},
]
# A program may take one path for a weight that a class shares, and another for any other.
_PATHS: list[dict[str, Any]] = [{"weights": "class"}, {"weights": "row"}]
_SMALL = [
    Recipe(weights="equal"),
    *(Recipe(**stress, **path) for stress in _STRESSES for path in _PATHS),
    *(Recipe(nudge=(parity, by), points=4) for parity in (0, 1) for by in (1 - 1e-5, 1 + 1e-5)),
    *(
        Recipe(weights="equal", weight=weight, nudge=(parity, by), points=4)
        for parity in (0, 1)
        for weight, by in ((1e-6, 0.5), (1e4, 2))
    ),
    Recipe(zero="rows"),
    Recipe(weights="equal", zero="rows"),
    Recipe(weights="inverse frequency", rows=500, labels="rare"),
]
_WIDE = Recipe(rows=12, features=2000, weights="row", step=0.25, points=3)
# These are slow to send, so they have few points, and numbers with few digits.
_LARGE = [
    Recipe(counts=(1024, 1025), features=3, weights="row", step=0.25, points=3),
    Recipe(counts=(3000, 2000), features=20, nudge=(0, 2), step=0.25, points=3),
    _WIDE,
    # binary.stan has blocks of 21 rows here, and these classes fill theirs or are one row over.
    Recipe(counts=(42, 64), features=2000, weight=1e6, x=1e3, step=0.25, points=2, far=True),
    Recipe(counts=(64, 42), features=2000, weight=1e-8, x=1e3, step=0.25, points=2),
    Recipe(counts=(45, 23), features=2000, weights="equal", step=0.25, points=2),
    Recipe(counts=(70_000, 41_000), features=1, step=0.25, points=2),
    Recipe(counts=(31_000, 33_000), features=1, weights="equal", step=0.25, points=2),
    Recipe(rows=40_000, features=1, weights="row", step=0.25, points=2),
]


_FOR_A_PRIOR = [*(Recipe(**stress) for stress in _STRESSES), _WIDE]
# Which features have a prior of their own. Each half has its turn at each extreme.
_NAMED = [
    *(
        (Recipe(features=5, far=True, scales=scales, x=x), slice(start, None, 2))
        for scales, x in ((1e-8, 1e8), (1e6, 1), (1e6, 1e-7))
        for start in (0, 1)
    ),
    (Recipe(features=6), slice(None)),
    (Recipe(features=7), slice(0)),
    (Recipe(rows=6, features=700, classes=3, step=0.25, points=3), slice(1, None, 3)),
]
# Out and back, so that each follows both a smaller number and a larger.
_ROUND = [0.0, *(sign * 10.0 ** (5 - abs(step)) for sign in (1, -1) for step in range(-5, 6))]


def generate(
    model: Classifier, classes: range, seed: int, *, prior_only: bool = False
) -> Iterator[Case]:
    """The small cases before the large. `classes` holds the numbers of classes that may be drawn.

    `prior_only` gives far fewer, for a model whose likelihood is checked under another prior.
    """
    for recipe in _FOR_A_PRIOR if prior_only else _SMALL + _LARGE:
        yield make_case(recipe, model, classes, _generator(seed, recipe))
    yield _at_round_numbers(ordinary_case(model, classes, seed))


def with_named_priors(model: NamedPriors, classes: range, seed: int) -> Iterator[Case]:
    """Every feature named, none, and alternate ones. `varied` leaves these to chance."""
    for recipe, named in _NAMED:
        rng = _generator(seed, (recipe, named))
        case = make_case(recipe, model, classes, rng)
        varied, features = case.problem.model, case.problem.features
        assert isinstance(varied, NamedPriors)
        # One name is of no feature, so that a model keeps its program when it has no other.
        varied = varied.with_random_priors(rng, recipe.scales, [*features[named], "absent"])
        mixed = _of_mixed_sizes(case.problem.parameters, recipe.scales, rng)
        points = {name: np.concatenate([case.points[name], mixed[name]]) for name in mixed}
        yield Case(replace(case.problem, model=varied), points)


def _of_mixed_sizes(parameters: Parameters, size: float, rng: Generator) -> Points:
    """Each is of this size or near 1, in every way: a non-centred prior has both kinds at once."""
    points = [_point(parameters, each, rng) for each in {size, 1}]
    choices = product(*([point[name] for point in points] for name in parameters))
    return _stack([dict(zip(parameters, choice, strict=True)) for choice in choices])


def _generator(seed: int, recipe: object) -> Generator:
    """By content, so that a new recipe changes no other's case."""
    return np.random.default_rng([seed, zlib.crc32(repr(recipe).encode())])


def make_case(recipe: Recipe, model: Classifier, classes: range, rng: Generator) -> Case:
    n_classes = int(np.clip(recipe.classes or rng.integers(3, 9), classes[0], classes[-1]))
    y = _labels(recipe, n_classes, rng)
    x = rng.normal(size=(len(y), recipe.features or rng.integers(1, 9)))
    if recipe.step:
        x = np.round(x / recipe.step) * recipe.step
    problem = Problem(
        x=recipe.x * x + recipe.offset,
        y=y,
        weights=_weights(recipe, y, n_classes, rng),
        n_classes=n_classes,
        features=tuple(f"x{i + 1}" for i in range(x.shape[1])),
        model=model.varied(rng, recipe.scales),
    )
    return Case(problem, _points(problem.parameters, recipe, rng))


def ordinary_case(model: Classifier, classes: range, seed: int, /, **recipe: Any) -> Case:
    """Every class has a few rows, every weight differs, and nothing is large or small."""
    rng = np.random.default_rng(seed)
    plain = replace(Recipe(rows=20, features=2, classes=5, weights="row"), **recipe)
    problem = make_case(plain, model, classes, rng).problem
    return Case(problem, points_of_size(problem.parameters, [1] * 4, rng))


def points_of_size(parameters: Parameters, sizes: list[float], rng: Generator) -> Points:
    return _stack([_point(parameters, size, rng) for size in sizes])


def _at_round_numbers(case: Case) -> Case:
    """Each parameter in turn steps through them, and the others stay where they are.

    No random point lands on a program's special value, or on what it remembers of the last point.
    """
    start = {name: values[0] for name, values in case.points.items()}
    points = [start]
    for name, each in case.problem.parameters.items():
        for number in _ROUND:
            level: Floats = np.full(each.shape, number)
            rising: Floats = level + np.arange(float(each.size)).reshape(each.shape)
            with np.errstate(all="ignore"):
                inside = [
                    values
                    for values in (level, rising)
                    if np.isfinite(each.constraint.unconstrain(values)).all()
                ]
            points += [start | {name: values} for values in inside[:1]]
    return Case(case.problem, _stack(points))


def _labels(recipe: Recipe, n_classes: int, rng: Generator) -> Ints:
    every = np.arange(n_classes)
    if recipe.counts:
        counts = [recipe.counts[0], *[5] * (n_classes - 2), recipe.counts[1]]
        return rng.permutation(every.repeat(counts))
    present = {
        "no first": every[1:],
        "even": every[::2],
        "odd": every[1::2],
        "no last": every[:-1],
        "first": every[:1],
        "last": every[-1:],
    }.get(recipe.labels, every)
    rows = recipe.rows or rng.integers(24, 70)
    shares = rng.dirichlet(np.ones(len(present)))
    if recipe.labels == "rare":
        shares = rng.permutation(np.arange(len(present)) == 0)
    # Each class has rows where there is room: three, or one if it is rare.
    least = np.tile(rng.permutation(present), 1 if recipe.labels == "rare" else 3)[:rows]
    y = np.concatenate([least, rng.choice(present, rows - len(least), p=shares)])
    return np.sort(y) if recipe.labels == "sorted" else rng.permutation(y)


def _weights(recipe: Recipe, y: Ints, n_classes: int, rng: Generator) -> Floats:
    if recipe.weights == "inverse frequency":
        return InverseFrequency().row_weights(y, n_classes)
    size = n_classes if recipe.weights == "class" else len(y)
    drawn = rng.uniform(0.3, 3, size).round(2 if recipe.step else 17)
    if recipe.weights == "equal":
        drawn[:] = 1
    drawn *= recipe.weight * np.geomspace(1, recipe.ratio, size)
    weights = drawn[y] if recipe.weights == "class" else drawn
    if recipe.zero == "rows":
        weights[rng.uniform(size=len(y)) < 0.3] = 0
    elif recipe.zero:
        weights[y % 2 == (recipe.zero == "odd classes")] = 0
    if recipe.nudge:
        parity, factor = recipe.nudge
        for label in range(parity, n_classes, 2):
            weights[np.flatnonzero(y == label)[-2]] *= factor
    return weights


def _points(parameters: Parameters, recipe: Recipe, rng: Generator) -> Points:
    """Two points that suit the sizes of x and of the prior, and then others that do not."""
    suited = min(1, recipe.scales, 1 / (recipe.x + recipe.offset))
    points = [
        _point(parameters, size, rng) for size in (suited, max(1, recipe.scales, 1 / recipe.x))
    ]
    while len(points) < recipe.points:
        size = rng.choice([1e-12, 1e-7, 1e-3, 1, 30, 1e3, 1e5]) * rng.uniform(1, 3)
        other, name = _point(parameters, size, rng), str(rng.choice(list(parameters)))
        # Most differ from the last point, or from an ordinary one, in a single parameter.
        near = points[rng.choice([1, -1])]
        points.append(other if rng.uniform() < 0.25 else near | {name: other[name]})
    for name, each in parameters.items() if recipe.far else ():
        far = each.constraint.example(rng, each.shape, 1e5)
        opposite = each.constraint.constrain(-each.constraint.unconstrain(far))
        points += [points[1] | {name: far}, points[1] | {name: opposite}]
    return _stack(points)


def _point(parameters: Parameters, size: float, rng: Generator) -> Points:
    return {
        name: each.constraint.example(rng, each.shape, size) for name, each in parameters.items()
    }


def _stack(points: list[Points]) -> Points:
    return {name: np.stack([point[name] for point in points]) for name in points[0]}
