"""A sweep as Hydra's settings describe it. Each of them takes effect, or is refused by name."""

import os
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import hydra
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from harness.cli import overrides
from harness.cli.compose import Composer, as_dict, flatten, resolving
from harness.core.errors import InputError, require
from harness.execution.worker import ONE_THREAD

_FOR_THE_SWEEP = (
    "callbacks",
    "hydra_logging",
    "job.env_set",
    "launcher",
    "mode",
    "sweeper.max_batch_size",
    "sweeper.params",
)
_EFFECTIVE = (
    *_FOR_THE_SWEEP,
    *("run.dir", "sweep.dir", "sweep.subdir", "output_subdir", "job_logging", "verbose"),
    *("job.name", "job.env_copy", "job.config.override_dirname", "searchpath"),
)
# Hydra overwrites these as it composes, so a composed config cannot show that they were set.
_OVERWRITTEN = ("runtime", "overrides", "job.override_dirname", "job.config_name")
_WHY_NOT = {
    (*_OVERWRITTEN, "job.id", "job.num"): "Hydra fills it in",
    ("job.chdir",): "every path is read from the folder that the command was given in",
    ("sweeper",): "only the basic sweeper works, since all cells are checked before any is fitted",
    ("help", "hydra_help"): "wlbench prints its own help",
}


def compose_sweep(configs: Composer, arguments: list[str], multirun: bool) -> list[DictConfig]:
    """Each point's config, with Hydra's own. What holds for the sweep is the same in all."""
    given = overrides.parse(arguments, configs.loader)
    shared = _hydra_overrides(given)
    given = [override for override in given if not override.is_hydra_override()]
    options = [override for override in given if configs.is_group(override.key_or_group, shared)]
    first = configs.compose([*shared, *overrides.expand(options)[0]])
    with resolving(first):
        params = dict(OmegaConf.select(first, "hydra.sweeper.params") or {})
    is_sweep = multirun or bool(params) or first.hydra.mode == RunMode.MULTIRUN
    _check_mode(is_sweep, given, shared)
    ready = overrides.parse([f"{key}={value}" for key, value in params.items()], configs.loader)
    by_key = {override.get_key_element(): override for override in [*ready, *given]}
    points = configs.expand(list(by_key.values()), shared)
    composed = [configs.compose(point) for point in points]
    for place in {str(c.hydra.runtime.choices): i for i, c in enumerate(composed)}.values():
        _refuse(_overwritten_in_files(configs, points[place], composed[place]))
    settings = []
    for number, config in enumerate(composed):
        OmegaConf.copy_cache(composed[0], config)  # One `${now:…}` for all.
        with resolving(config):
            _check_values(config)
            _make_job(config, number, is_sweep)
            settings.append(_sweep_settings(config))
    for key in settings[0]:
        same = all(other[key] == settings[0][key] for other in settings)
        require(same, f"{key} holds for a whole sweep, so it cannot vary between cells")
    require(
        params == (settings[0]["hydra.sweeper.params"] or {}),
        "hydra.sweeper.params cannot depend on a swept option, or on a value that is overridden",
    )
    _check_environment(settings[0]["hydra.job.env_set"])
    return composed


def folder_of(config: DictConfig) -> Path:
    return Path(OmegaConf.select(config, folder_keys(config)[0], throw_on_missing=True))


def folder_keys(config: DictConfig) -> tuple[str, str | None]:
    """The keys that name the command's folder, and a job's folder inside that."""
    if config.hydra.mode == RunMode.MULTIRUN:
        return "hydra.sweep.dir", "hydra.sweep.subdir"
    return "hydra.run.dir", None


def _hydra_overrides(given: list[Override]) -> list[str]:
    ours = [override for override in given if override.is_hydra_override()]
    for override in ours:
        require(not override.is_sweep_override(), f"{override.key_or_group} cannot be swept")
    _refuse(key for o in ours if _is_under(key := o.key_or_group, _OVERWRITTEN))
    return [str(override.input_line) for override in ours]


def _check_mode(is_sweep: bool, given: list[Override], shared: list[str]) -> None:
    """A file may hold settings for both modes. A command line is for one."""
    for override in given:
        require(
            is_sweep or not override.is_sweep_override(),
            f"{override.input_line} has several values. Add -m to sweep them, or quote "
            "a value that holds a comma.",
        )
    named = {override.key_or_group: override.value() for override in overrides.parse(shared)}
    require(not is_sweep or named.get("hydra.mode") != "RUN", "hydra.mode=RUN cannot sweep")
    if not {"hydra.run.dir", "hydra.sweep.dir"} <= set(named):
        for key in ["hydra.run.dir"] if is_sweep else ["hydra.sweep.dir", "hydra.sweep.subdir"]:
            right = "hydra.sweep.dir" if is_sweep else "hydra.run.dir, or add -m"
            kind = "a sweep" if is_sweep else "a single run"
            require(key not in named, f"{key} has no effect on {kind}. Set {right}.")


def _overwritten_in_files(configs: Composer, point: list[str], config: DictConfig) -> list[str]:
    sources = config.hydra.runtime.config_sources
    folders = [Path(source.path) for source in sources if source.schema == "file"]
    keys: list[str] = []
    for name, package in configs.files(point).items():
        paths = (folder / f"{name.removesuffix('.yaml')}.yaml" for folder in folders)
        if path := next((path for path in paths if path.is_file()), None):
            keys += flatten(as_dict(OmegaConf.load(path)), package and f"{package}.")
    return [key for key in keys if _is_under(key, _OVERWRITTEN)]


def _check_values(config: DictConfig) -> None:
    settings, launcher = flatten(as_dict(config.hydra), "hydra."), config.hydra.launcher
    known = [*_EFFECTIVE, *_OVERWRITTEN]
    require(OmegaConf.is_dict(launcher) and "_target_" in launcher, "hydra.launcher is needed")
    known += ["sweep.mode"] if "submitit_folder" in launcher else []
    usual = _hydras_defaults()
    _refuse(
        key
        for key, value in settings.items()
        if not _is_under(key, known)
        and (key, value) != ("hydra.job.chdir", False)
        and (key not in usual or value != usual[key])
    )
    if is_dataclass(schema := OmegaConf.get_type(launcher)):
        for key in set(launcher) - {field.name for field in fields(schema)}:
            raise InputError(f"there is no key 'hydra.launcher.{key}' for this launcher")
    if "n_jobs" in launcher:
        require(launcher.backend in (None, "loky"), "hydra.launcher.backend can only be loky")
    verbose = config.hydra.verbose
    require(
        isinstance(verbose, bool | str) or OmegaConf.is_list(verbose),
        "hydra.verbose must be true, false, or the names of loggers",
    )
    size = OmegaConf.select(config, "hydra.sweeper.max_batch_size")
    require(size is None or size > 0, "hydra.sweeper.max_batch_size must be positive")


def _check_environment(variables: dict[str, str]) -> None:
    for name, value in variables.items():
        key = f"hydra.job.env_set.{name}"
        require(name not in ONE_THREAD or value == "1", f"{key} can only be 1. Set cores instead.")
        require(
            not name.startswith(("MLFLOW_", "WLBENCH_")) or value == os.environ.get(name),
            f"{key} is read before any job starts. Set it in the shell.",
        )


def _make_job(config: DictConfig, number: int, is_sweep: bool) -> None:
    """Fill in what Hydra gives a job, so that other values can refer to it."""
    config.hydra.mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
    config.hydra.job.id = config.hydra.job.num = number
    outer, inner = folder_keys(config)
    if (folder := folder_of(config)).parts[:1] == ("~",):
        OmegaConf.update(config, outer, str(folder := folder.expanduser()))
    own = folder / OmegaConf.select(config, inner, throw_on_missing=True) if inner else folder
    config.hydra.runtime.output_dir = str(own.absolute())


def _sweep_settings(config: DictConfig) -> dict[str, Any]:
    keys = [*(f"hydra.{name}" for name in _FOR_THE_SWEEP), folder_keys(config)[0]]
    values = {key: reduce(getitem, key.split("."), config) for key in keys}
    return {
        key: as_dict(value, resolve=True) if OmegaConf.is_config(value) else value
        for key, value in values.items()
    }


@cache
def _hydras_defaults() -> dict[str, Any]:
    return flatten(as_dict(hydra.compose(return_hydra_config=True).hydra), "hydra.")


def _refuse(keys: Iterable[str]) -> None:
    for key in keys:
        whys = (why for names, why in _WHY_NOT.items() if _is_under(key, names))
        raise InputError(f"{key} cannot be set: {next(whys, 'there is no such setting')}")


def _is_under(key: str, names: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"hydra.{name}.") for name in names)
