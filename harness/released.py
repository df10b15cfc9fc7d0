"""What 0.1.0 printed, stored or asked of users' code, and where those things are now."""

import sys
from collections.abc import Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "backends.stanli.StanliBackend": "backends.stan.StanliBackend",
    "harness.core.density.log_density": "harness.models.problem.Problem.log_density",
    "harness.core.model.Model": "harness.models.logistic.Model",
    "harness.core.problem.Problem": "harness.models.problem.Problem",
    "harness.core.weights.Column": "harness.models.weightings.Column",
    "harness.core.weights.Cost": "harness.models.weightings.Cost",
    "harness.core.weights.EffectiveNumber": "harness.models.weightings.EffectiveNumber",
    "harness.core.weights.InverseFrequency": "harness.models.weightings.InverseFrequency",
    "harness.core.weights.Power": "harness.models.weightings.Power",
    "harness.core.weights.Unweighted": "harness.models.weightings.Unweighted",
    "harness.core.weights.Weighting": "harness.models.weightings.Weighting",
    "harness.data.file.File": "harness.datasets.file.File",
    "harness.data.named.Dili": "harness.datasets.named.Dili",
    "harness.data.named.Fish": "harness.datasets.named.Fish",
    "harness.data.named.PaperSimulated": "harness.datasets.named.PaperSimulated",
    "harness.data.named.Tox21": "harness.datasets.named.Tox21",
    "harness.data.simulated.Simulated": "harness.datasets.simulated.Simulated",
}
PROGRAMS = ("binary", "ordinal")
_SCALES = ("intercept_sd", "cutpoint_sd", "beta_sd", "mu_sd", "sigma_sd")


def current_name(name: str) -> str:
    return MOVED.get(name, name)


def without_old_defaults(config: Mapping[str, Any]) -> dict[str, Any]:
    """0.1.0 stored stanli's default as `backend.metric=dense`, and it is now left unset."""
    is_default = config.get("backend.metric") == "dense" and not config.get("sampler.metric")
    return {key: v for key, v in config.items() if not (is_default and key == "backend.metric")}


def why_newer(task: Any, reader: str) -> str | None:
    """None if code written for 0.1.0, which reads a problem's own attributes, gets this right."""
    released = resolve_name(MOVED["harness.core.model.Model"])
    if task.program in PROGRAMS and isinstance(getattr(task, "model", None), released):
        return None
    return (
        f"{reader} was written for the four models of wlbench 0.1.0, "
        f"and does not know this one, whose program is {task.program}"
    )


def pymc_arguments(task: Any) -> tuple[str, str]:
    """What `define`, in a `model.py` of 0.1.0, takes after the data."""
    return task.likelihood, task.model.prior


def julia_arguments(task: Any) -> tuple[Any, ...]:
    """What `unflatten_problem` takes, in a copy of the Julia package of 0.1.0."""
    import numpy as np

    data = task.data
    arrays = (data["x"].ravel(order="F"), data["y"], data["w"], [data[sd] for sd in _SCALES])
    return (*(np.array(each, np.float64) for each in arrays), data["K"], bool(data["shrinkage"]))


def julia_sampler_arguments(task: Any, sampler: Any) -> tuple[Any, ...]:
    """What `run_nuts` takes after the data, in such a copy."""
    lengths = sampler.chains, sampler.warmup, sampler.draws
    return *lengths, float(sampler.acceptance(task)), sampler.max_treedepth, sampler.seed


class _OldModules(MetaPathFinder, Loader):
    """Lets a script, a pickle or Hydra's `instantiate` import a name from where it was."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        known = any(old.startswith(f"{name}.") for old in MOVED)
        return ModuleSpec(name, self, is_package=True) if known else None

    def exec_module(self, module: ModuleType) -> None:
        for old, new in MOVED.items():
            home, _, name = old.rpartition(".")
            if home == module.__name__:
                setattr(module, name, resolve_name(new))


# It comes last, so it is asked only for modules that no longer exist.
sys.meta_path.append(_OldModules())
