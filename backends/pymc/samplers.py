"""The NUTS samplers. Each works on the flat, unconstrained space."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import (
    QuadPotentialDiagAdapt,
    QuadPotentialFullAdapt,
    quad_potential,
)
from pytensor.graph import ancestors

from backends.pymc.arrays import Space
from harness.core.arrays import Floats
from harness.core.parameters import unflatten
from harness.core.sampler import Sampler
from harness.core.task import Task
from harness.core.warm_up import Guide

Arrays = dict[str, np.ndarray]
Density = Callable[[Floats], tuple[float, Floats]]
# The flat draws, chain × draw × parameter, and the statistics under ArviZ's names.
Run = tuple[Floats, Arrays]
_STATS = ("lp", "diverging", "energy", "tree_depth", "n_steps", "step_size", "acceptance_rate")


class Nuts(Protocol):
    can_guide: bool

    def density(self, task: Task, data: Arrays) -> Density:
        """The very function that is sampled: a flat point's log density and gradient."""

    def sample(
        self, task: Task, data: Arrays, sampler: Sampler, guide: Guide | None, cores: int
    ) -> Run: ...


class Nutpie:
    """nutpie, on the machine code in the cache."""

    can_guide = True

    def __init__(
        self, model: pm.Model, space: Space, toolchain: str, data: Arrays, task: Task
    ) -> None:
        from backends.pymc.compile import NativeModel

        self._space = space
        self._native = NativeModel(model, toolchain)
        self.density(task, data).for_nutpie(_initial_point)  # Fails now, if it ever will.

    def density(self, task: Task, data: Arrays) -> Any:
        return self._native.bind(self._space.shapes(task), data)

    def sample(
        self, task: Task, data: Arrays, sampler: Sampler, guide: Guide | None, cores: int
    ) -> Run:
        if guide:
            return self._guided(task, data, sampler, guide, cores)
        bound = self.density(task, data)
        compiled = bound.for_nutpie(partial(_initial_point, size=bound.size))
        draws, stats = run_nutpie(compiled, task, sampler, cores)
        return draws["point"].to_numpy(), stats

    def _guided(self, task: Task, data: Arrays, sampler: Sampler, guide: Guide, cores: int) -> Run:
        """nutpie takes no metric, but to move along that metric's axes is the same thing.

        It takes no start for a given chain either, so each chain is a run of its own.
        """
        free = partial(self._space.unconstrain, task)
        starts = free(guide.starts)
        axes = guide.normal.root_under(free) if sampler.metric == "dense" else None
        if axes is not None:
            starts = starts @ np.linalg.inv(axes).T
        bound = self._native.bind(self._space.shapes(task), data, axes)

        def chain(start: Floats, seed: int) -> tuple[Any, Arrays]:
            alone = replace(sampler, chains=1, seed=seed, metric="diagonal")
            return run_nutpie(bound.for_nutpie(lambda _: start.copy()), task, alone, 1)

        seeds = np.random.default_rng(sampler.seed).integers(2**31, size=sampler.chains)
        with ThreadPoolExecutor(cores) as pool:
            draws, stats = zip(*pool.map(chain, starts, seeds), strict=True)
        flat = np.concatenate([each["point"].to_numpy() for each in draws])
        joined = {name: np.concatenate([each[name] for each in stats]) for name in _STATS}
        return flat if axes is None else flat @ axes.T, joined


class OwnNuts:
    """PyMC's own sampler, adapting as `pm.sample` does, but with the gradient compiled once."""

    can_guide = True

    def __init__(self, model: pm.Model, space: Space) -> None:
        self._model, self._space = model, space
        self._values = [model.rvs_to_values[variable] for variable in model.free_RVs]
        self._functions: dict[object, Any] = {}

    def density(self, task: Task, data: Arrays) -> Any:
        pm.set_data(data, model=self._model)
        shapes = self._space.shapes(task)
        if shapes not in self._functions:
            start = self._start(task, np.zeros(self._space.size(task)))
            function = self._model.logp_dlogp_function(
                self._values, initial_point=start, ravel_inputs=True
            )
            function.set_extra_values({})
            function.trust_input = True
            self._functions[shapes] = function
        return self._functions[shapes]

    def sample(
        self, task: Task, data: Arrays, sampler: Sampler, guide: Guide | None, cores: int
    ) -> Run:
        function = self.density(task, data)
        size = self._space.size(task)
        if guide:
            free = partial(self._space.unconstrain, task)
            flat = free(guide.starts)
            potential = quad_potential(guide.inverse_metric(sampler.metric, free), is_cov=True)
        else:
            flat = np.array(
                [_initial_point([sampler.seed, i], size) for i in range(sampler.chains)]
            )
            potential = (
                QuadPotentialFullAdapt(size, flat.mean(axis=0), np.eye(size), 10)
                if sampler.metric == "dense"
                else QuadPotentialDiagAdapt(size, flat.mean(axis=0), np.ones(size), 10)
            )
        step = pm.NUTS(
            self._values,
            model=self._model,
            logp_dlogp_func=function,
            initial_point=self._start(task, flat[0]),
            potential=potential,
            target_accept=sampler.acceptance(task),
            max_treedepth=sampler.max_treedepth,
            early_max_treedepth=min(8, sampler.max_treedepth),
        )
        draws, stats = run_pymc(
            self._model,
            sampler,
            cores,
            step=step,
            initvals=[self._start(task, point) for point in flat],
            idata_kwargs={"include_transformed": True},
        )
        pieces = [draws[value.name].to_numpy() for value in self._values]
        flat = np.dstack([piece.reshape(sampler.chains, sampler.draws, -1) for piece in pieces])
        return flat, stats

    def _start(self, task: Task, point: Floats) -> Arrays:
        pieces = unflatten(self._space.parameters(task), point).values()
        pairs = zip(self._values, pieces, strict=True)
        return {value.name: piece for value, piece in pairs}


class PlainNutpie(OwnNuts):
    """nutpie through its public compiler, which takes many seconds for each process and shape."""

    can_guide = False

    def __init__(self, model: pm.Model, space: Space) -> None:
        super().__init__(model, space)
        self._compiled: dict[object, Any] = {}

    def sample(
        self, task: Task, data: Arrays, sampler: Sampler, guide: Guide | None, cores: int
    ) -> Run:
        import nutpie

        space, shapes = self._space, self._space.shapes(task)
        if shapes not in self._compiled:
            pm.set_data(data, model=self._model)
            centre, _ = space.constrain(task, np.zeros((1, space.size(task))))
            start: Any = {name: values[0] for name, values in centre.items()}
            self._compiled[shapes] = nutpie.compile_pymc_model(
                self._model, initial_points=start, var_names=space.names
            )
        compiled = self._compiled[shapes]
        used = {each.name for each in ancestors([self._model.logp()])}
        compiled = compiled.with_data(**{name: data[name] for name in data if name in used})
        draws, stats = run_nutpie(compiled, task, sampler, cores)
        points = {name: np.concatenate(draws[name].to_numpy()) for name in space.names}
        return space.unconstrain(task, points).reshape(sampler.chains, sampler.draws, -1), stats


def run_pymc(model: pm.Model, sampler: Sampler, cores: int, **options: Any) -> tuple[Any, Arrays]:
    trace = pm.sample(
        model=model,
        nuts_sampler="pymc",
        chains=sampler.chains,
        cores=cores,
        random_seed=sampler.seed,
        tune=sampler.warmup,
        draws=sampler.draws,
        progressbar=False,
        compute_convergence_checks=False,
        **options,
    )
    sizes = trace.posterior.sizes
    if (sizes["chain"], sizes["draw"]) != (sampler.chains, sampler.draws):
        raise KeyboardInterrupt  # pm.sample answers Ctrl-C with the chains and draws so far.
    return trace.posterior, read_stats(trace, {})


def run_nutpie(compiled: Any, task: Task, sampler: Sampler, cores: int) -> tuple[Any, Arrays]:
    import nutpie

    # It learns no dense metric. A low-rank one, a diagonal with a few more directions, is nearest.
    learning: dict[str, Any] = {}
    if sampler.metric == "dense":
        is_new = "adaptation" in inspect.signature(nutpie.sample).parameters
        learning = {"adaptation": "low_rank"} if is_new else {"low_rank_modified_mass_matrix": True}
    running = nutpie.sample(
        compiled,
        chains=sampler.chains,
        cores=cores,
        seed=sampler.seed,
        tune=sampler.warmup,
        draws=sampler.draws,
        target_accept=sampler.acceptance(task),
        maxdepth=sampler.max_treedepth,
        save_warmup=False,
        progress_bar=False,
        blocking=False,  # When it blocks, it answers Ctrl-C with the draws so far.
        **learning,
    )
    try:
        trace = running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    names = {"lp": "logp", "tree_depth": "depth", "acceptance_rate": "mean_tree_accept"}
    return trace.posterior, read_stats(trace, names)


def _initial_point(seed: Any, size: int) -> Floats:
    """PyMC's jitter. Any point of the unconstrained space meets the constraints."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


def read_stats(trace: Any, names: Mapping[str, str]) -> Arrays:
    stats = {name: trace.sample_stats[names.get(name, name)].to_numpy() for name in _STATS}
    return stats | {name: stats[name].astype(np.int64) for name in ("tree_depth", "n_steps")}
