"""The two NUTS samplers. Each works on the flat, unconstrained space."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
import pymc as pm

from backends.pymc.arrays import Space
from harness.core.arrays import Floats
from harness.core.problem import Problem
from harness.core.sampler import Sampler

Arrays = dict[str, np.ndarray]
Density = Callable[[Floats], tuple[float, Floats]]
# The flat draws, chain × draw × parameter, and the statistics under ArviZ's names.
Run = tuple[Floats, Arrays]
_STATS = ("lp", "diverging", "energy", "tree_depth", "n_steps", "step_size", "acceptance_rate")


class Nuts(Protocol):
    def density(self, problem: Problem, data: Arrays) -> Density:
        """The very function that is sampled: a flat point's log density and gradient."""

    def sample(self, problem: Problem, data: Arrays, sampler: Sampler, cores: int) -> Run: ...


class Nutpie:
    def __init__(self, model: pm.Model, space: Space, toolchain: str) -> None:
        from backends.pymc.compile import NativeModel

        self._space = space
        self._native = NativeModel(model, toolchain)

    def density(self, problem: Problem, data: Arrays) -> Density:
        return self._native.bind(self._space.edges(problem), data)

    def sample(self, problem: Problem, data: Arrays, sampler: Sampler, cores: int) -> Run:
        import nutpie

        running = nutpie.sample(
            _for_nutpie(self.density(problem, data)),
            chains=sampler.chains,
            cores=cores,
            seed=sampler.seed,
            tune=sampler.warmup,
            draws=sampler.draws,
            target_accept=sampler.acceptance(problem.model),
            maxdepth=sampler.max_treedepth,
            save_warmup=False,
            progress_bar=False,
            blocking=False,  # When it blocks, it answers Ctrl-C with the draws so far.
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
        names = {"lp": "logp", "tree_depth": "depth", "acceptance_rate": "mean_tree_accept"}
        return trace.posterior["point"].to_numpy(), _stats(trace, names)


def _for_nutpie(bound: Any) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    shape = (bound.size,)
    # The other fields serve `with_data`, and differ between nutpie's releases.
    unused = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
    used = {
        "compiled_logp_func": bound.native.logp,
        "compiled_expand_func": bound.native.store,
        "initial_point_func": lambda seed: _initial_point(seed, bound.size),
        "user_data": bound.pointers,
        "shared_data": bound,
        "_n_dim": bound.size,
        "n_expanded": bound.size,
        "shape_info": (["point"], [slice(bound.size)], [shape]),
        "_shapes": {"point": shape},
        "_coords": {},
        "dims": {},
    }
    return CompiledPyMCModel(**unused | used)


class OwnNuts:
    """PyMC's own sampler, adapting as `pm.sample` does, but with the gradient compiled once."""

    def __init__(self, model: pm.Model, space: Space) -> None:
        self._model, self._space = model, space
        self._values = [model.rvs_to_values[variable] for variable in model.free_RVs]
        self._functions: dict[tuple[int, ...], Any] = {}

    def density(self, problem: Problem, data: Arrays) -> Any:
        pm.set_data(data, model=self._model)
        edges = tuple(self._space.edges(problem))
        if edges not in self._functions:
            start = self._start(problem, np.zeros(edges[-1]))
            function = self._model.logp_dlogp_function(
                self._values, initial_point=start, ravel_inputs=True
            )
            function.set_extra_values({})
            function.trust_input = True
            self._functions[edges] = function
        return self._functions[edges]

    def sample(self, problem: Problem, data: Arrays, sampler: Sampler, cores: int) -> Run:
        from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt

        function = self.density(problem, data)
        size = self._space.edges(problem)[-1]
        flat = np.array([_initial_point([sampler.seed, i], size) for i in range(sampler.chains)])
        step = pm.NUTS(
            self._values,
            model=self._model,
            logp_dlogp_func=function,
            initial_point=self._start(problem, flat[0]),
            potential=QuadPotentialDiagAdapt(size, flat.mean(axis=0), np.ones(size), 10),
            target_accept=sampler.acceptance(problem.model),
            max_treedepth=sampler.max_treedepth,
            early_max_treedepth=min(8, sampler.max_treedepth),
        )
        trace = pm.sample(
            model=self._model,
            step=step,
            nuts_sampler="pymc",
            initvals=[self._start(problem, point) for point in flat],
            chains=sampler.chains,
            cores=cores,
            random_seed=sampler.seed,
            tune=sampler.warmup,
            draws=sampler.draws,
            progressbar=False,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
        if trace.posterior.sizes["draw"] < sampler.draws:
            raise KeyboardInterrupt  # pm.sample answers Ctrl-C with the draws so far.
        pieces = [np.atleast_3d(trace.posterior[value.name].to_numpy()) for value in self._values]
        return np.concatenate(pieces, axis=2), _stats(trace, {})

    def _start(self, problem: Problem, point: Floats) -> Arrays:
        pieces = self._space.split(problem, point[None]).values()
        pairs = zip(self._values, pieces, strict=True)
        return {value.name: np.asarray(piece[0]) for value, piece in pairs}


def _initial_point(seed: Any, size: int) -> Floats:
    """PyMC's jitter. Any point of the unconstrained space has its cutpoints in order."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


def _stats(trace: Any, names: Mapping[str, str]) -> Arrays:
    stats = {name: trace.sample_stats[names.get(name, name)].to_numpy() for name in _STATS}
    return stats | {name: stats[name].astype(np.int64) for name in ("tree_depth", "n_steps")}
