"""Each of Hydra's own settings takes effect, or is refused here by name."""

import os
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import hydra
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from harness.cli.compose import as_dict, flatten
from harness.core.errors import InputError, require
from harness.execution.worker import ONE_THREAD

FOR_THE_SWEEP = (
    "callbacks",
    "hydra_logging",
    "job.env_set",
    "launcher",
    "mode",
    "sweeper.max_batch_size",
    "sweeper.params",
)
_EFFECTIVE = (
    *FOR_THE_SWEEP,
    *("run.dir", "sweep.dir", "sweep.subdir", "output_subdir", "job_logging", "verbose"),
    *("job.name", "job.env_copy", "job.config.override_dirname", "searchpath"),
)
# Hydra overwrites these as it composes, so a composed config cannot show that they were set.
_OVERWRITTEN = ("runtime", "overrides", "job.override_dirname", "job.config_name")
_NO_LOG = {"version": 1, "root": None, "disable_existing_loggers": False}
_WHY_NOT = {
    (*_OVERWRITTEN, "job.id", "job.num"): "Hydra fills it in",
    ("job.chdir",): "every path is read from the folder that the command was given in",
    ("sweeper",): "only the basic sweeper works, since all cells are checked before any is fitted",
    ("help", "hydra_help"): "wlbench prints its own help",
}


def check_overrides(given: list[Override]) -> None:
    for override in given:
        swept = override.is_hydra_override() and override.is_sweep_override()
        require(not swept, f"{override.key_or_group} cannot be swept")
    _refuse(key for override in given if _is_under(key := override.key_or_group, _OVERWRITTEN))


def check_mode(given: list[Override], is_sweep: bool) -> None:
    """A file may hold settings for both modes. A command line is for one, unless it names both."""
    for override in given:
        require(
            is_sweep or not override.is_sweep_override(),
            f"{override.input_line} has several values. Add -m to sweep them, or quote "
            "a value that holds a comma.",
        )
    named = {override.key_or_group for override in given}
    if {"hydra.run.dir", "hydra.sweep.dir"} <= named:
        return
    if is_sweep and "hydra.run.dir" in named:
        raise InputError("hydra.run.dir has no effect on a sweep. Set hydra.sweep.dir.")
    for key in ("hydra.sweep.dir", "hydra.sweep.subdir"):
        advice = "Set hydra.run.dir, or add -m."
        require(is_sweep or key not in named, f"{key} has no effect on a single run. {advice}")


def check_files(packages: dict[str, str], config: DictConfig) -> None:
    """`packages` has the configs that `config` was composed of, and the key of each."""
    sources = config.hydra.runtime.config_sources
    folders = [Path(source.path) for source in sources if source.schema == "file"]
    for name, package in packages.items():
        paths = (folder / f"{name.removesuffix('.yaml')}.yaml" for folder in folders)
        if path := next((path for path in paths if path.is_file()), None):
            content = as_dict(OmegaConf.load(path))
            keys = flatten({package: content} if package else content)
            _refuse(key for key in keys if _is_under(key, _OVERWRITTEN))


def check_values(config: DictConfig) -> None:
    settings, usual = config.hydra, _hydras_defaults()
    _check_launcher(settings.launcher)
    known = [*_EFFECTIVE, *_OVERWRITTEN]
    known += ["sweep.mode"] if "submitit_folder" in settings.launcher else []
    _refuse(
        key
        for key, value in flatten(as_dict(settings), "hydra.").items()
        if not _is_under(key, known)
        and (key, value) != ("hydra.job.chdir", False)
        and (key not in usual or value != usual[key])
    )
    for name, callback in settings.callbacks.items():
        has_class = OmegaConf.is_dict(callback) and "_target_" in callback
        require(has_class, f"hydra.callbacks.{name} needs a _target_ that names its class")
    for log in ("job_logging", "hydra_logging"):
        require(
            settings[log].get("root") is not None or settings[log] == _NO_LOG,
            f"hydra.{log} has no effect while that log is off. Add hydra/{log}=default.",
        )
    require(
        isinstance(settings.verbose, bool | str) or OmegaConf.is_list(settings.verbose),
        "hydra.verbose must be true, false, or the names of loggers",
    )
    size = settings.sweeper.max_batch_size
    require(size is None or size > 0, "hydra.sweeper.max_batch_size must be positive")


def _check_launcher(launcher: DictConfig) -> None:
    require(OmegaConf.is_dict(launcher) and "_target_" in launcher, "hydra.launcher is needed")
    if is_dataclass(schema := OmegaConf.get_type(launcher)):
        for key in set(launcher) - {field.name for field in fields(schema)}:
            raise InputError(f"there is no key 'hydra.launcher.{key!s}' for this launcher")
    if "n_jobs" in launcher:
        require(launcher.get("backend") in (None, "loky"), "hydra.launcher.backend must be loky")


def check_environment(variables: dict[str, str]) -> None:
    for name, value in variables.items():
        key = f"hydra.job.env_set.{name}"
        require(name not in ONE_THREAD or value == "1", f"{key} can only be 1. Set cores instead.")
        require(
            not name.startswith(("MLFLOW_", "WLBENCH_")) or value == os.environ.get(name),
            f"{key} is read before any job starts. Set it in the shell.",
        )


@cache
def _hydras_defaults() -> dict[str, Any]:
    return flatten(as_dict(hydra.compose(return_hydra_config=True).hydra), "hydra.")


def _refuse(keys: Iterable[str]) -> None:
    for key in keys:
        whys = (why for names, why in _WHY_NOT.items() if _is_under(key, names))
        raise InputError(f"{key} cannot be set: {next(whys, 'there is no such setting')}")


def _is_under(key: str, names: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"hydra.{name}.") for name in names)
