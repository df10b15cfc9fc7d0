"""How chains get their metric and their starting points. One rule serves all our backends."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harness.core.arrays import Floats, Points
from harness.core.normal import Normal, newton
from harness.core.posterior import Posterior
from harness.core.sampler import Metric, Sampler
from harness.core.task import Task

# Stan keeps a metric that it is given only through a warm-up of under 150 iterations.
MOST_FOR_STEP_SIZE = 100
LEAST_STAGE = 50
DRAWS_A_PARAMETER = 2
# Each Newton step takes a gradient a parameter, and the cube of their number in arithmetic.
MOST_FOR_NEWTON = 500


@dataclass(frozen=True, eq=False)
class Guide:
    """A metric to keep, and a starting point for each chain. Warm-up tunes only the step size."""

    normal: Normal
    starts: Points

    def inverse_metric(self, metric: Metric | None, own: Callable[[Points], Floats]) -> Floats:
        """A matrix, or its diagonal, on the scale to which `own` takes points."""
        root = self.normal.root_under(own)
        matrix = root @ root.T
        return (matrix + matrix.T) / 2 if metric == "dense" else matrix.diagonal().copy()


# One run of a toolchain's NUTS. With no guide, it starts at random and learns `sampler.metric`.
Nuts = Callable[[Task, Sampler, Guide | None], Posterior]


class Stages(NamedTuple):
    """Iterations of each chain, which add up to its warm-up."""

    settle: int  # under the toolchain's own diagonal adaptation
    collect: int  # draws for the metric
    step_size: int  # under that metric


def stages(warmup: int, parameters: int) -> Stages | None:
    """None if the warm-up is too short to learn a dense metric of this size."""
    collect = max(LEAST_STAGE, warmup // 4, DRAWS_A_PARAMETER * parameters)
    step_size = min(MOST_FOR_STEP_SIZE, max(LEAST_STAGE, warmup // 4))
    if 3 * collect > warmup:
        return None
    return Stages(warmup - collect - step_size, collect, step_size)


def sample(nuts: Nuts, task: Task, sampler: Sampler, can_guide: bool = True) -> Posterior:
    """From the best guide to be had. The posterior's `settings` say which that was."""
    if can_guide and (found := _ready_guide(task, sampler)):
        start, guide = found
        steps = min(sampler.warmup, MOST_FOR_STEP_SIZE)
        used = replace(sampler, metric=sampler.metric or "dense", warmup=steps)
        return _recorded(nuts(task, used, guide), used, start)
    if can_guide and (piloted := _pilot_guide(nuts, task, sampler)):
        steps, guide = piloted
        used = replace(sampler, metric="dense")
        return _recorded(nuts(task, replace(used, warmup=steps), guide), used, "pilot")
    used = replace(sampler, metric=sampler.metric or "diagonal")
    return _recorded(nuts(task, used, None), used, "random")


def _ready_guide(task: Task, sampler: Sampler) -> tuple[str, Guide] | None:
    """One that costs no sampling. A very short warm-up could not come in from its starts."""
    if sampler.start == "random" or sampler.warmup < LEAST_STAGE:
        return None
    start, normal = "whole fit", task.near
    if task.free_density and task.has_one_mode and _size(task) <= MOST_FOR_NEWTON:
        start = "newton"
        normal = newton(task.parameters, task.free_density, task.near, task.trusts_newton)
    return (start, Guide(normal, normal.starts(sampler.seed, sampler.chains))) if normal else None


def _pilot_guide(nuts: Nuts, task: Task, sampler: Sampler) -> tuple[int, Guide] | None:
    """The chains share what they learnt of the metric, and each goes on from where it was."""
    plan = stages(sampler.warmup, _size(task))
    if not plan or not task.free_density or sampler.metric == "diagonal":
        return None
    seed = int(np.random.default_rng(sampler.seed).integers(2**31))  # A stream of its own.
    brief = replace(sampler, metric="diagonal", warmup=plan.settle, draws=plan.collect, seed=seed)
    points = nuts(task, brief, None).points()
    normal = Normal.of_draws(task.parameters, points, task.free_density)
    ends = {name: values[plan.collect - 1 :: plan.collect] for name, values in points.items()}
    return (plan.step_size, Guide(normal, ends)) if normal else None


def _size(task: Task) -> int:
    return sum(parameter.size for parameter in task.parameters.values())


def _recorded(posterior: Posterior, sampler: Sampler, start: str) -> Posterior:
    """A toolchain that has only a near form of the metric has already named it."""
    settings = {"metric": str(sampler.metric), "start": start, "warmup": str(sampler.warmup)}
    return posterior.with_settings(**settings | posterior.settings)
