"""A command's overrides as a Hydra run or multirun: one job's config for each point."""

from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from harness.cli import hydra_settings, overrides
from harness.cli.compose import Composer, as_dict, resolving
from harness.core.errors import require


def compose_sweep(configs: Composer, arguments: list[str], multirun: bool) -> list[DictConfig]:
    """Each point's config, with Hydra's own. What holds for the sweep is the same in all."""
    parsed = overrides.parse(arguments, configs.loader)
    shared = [str(each.input_line) for each in parsed if each.is_hydra_override()]
    given = [each for each in parsed if not each.is_hydra_override()]
    hydra_settings.check_overrides(parsed)

    # An option, such as an experiment, may bring a sweep of its own.
    options = [each for each in given if configs.is_group(each.key_or_group, shared)]
    first = configs.compose([*shared, *overrides.expand(options)[0]])
    with resolving(first):
        params = dict(OmegaConf.select(first, "hydra.sweeper.params") or {})
    is_sweep = multirun or bool(params) or first.hydra.mode == RunMode.MULTIRUN
    hydra_settings.check_mode(parsed, is_sweep)
    ready = overrides.parse([f"{key}={value}" for key, value in params.items()], configs.loader)
    by_key = {each.get_key_element(): each for each in [*ready, *given]}

    composed: list[DictConfig] = []
    agreed: dict[str, Any] = {"hydra.sweeper.params": params}
    choices_seen = set()
    for number, point in enumerate(configs.expand(list(by_key.values()), shared)):
        composed.append(config := configs.compose(point))
        OmegaConf.copy_cache(composed[0], config)  # One `${now:…}` for all.
        if (choices := str(config.hydra.runtime.choices)) not in choices_seen:
            choices_seen.add(choices)
            hydra_settings.check_files(configs.files(point), config)
        with resolving(config):
            hydra_settings.check_values(config)
            _make_job(config, number, RunMode.MULTIRUN if is_sweep else RunMode.RUN)
            for key, value in _sweep_settings(config).items():
                same = agreed.setdefault(key, value) == value
                require(same, f"{key} holds for a whole sweep, so it cannot depend on a cell")
    hydra_settings.check_environment(agreed["hydra.job.env_set"])
    return composed


def folder_of(config: DictConfig) -> Path:
    return Path(OmegaConf.select(config, folder_keys(config)[0], throw_on_missing=True))


def folder_keys(config: DictConfig) -> tuple[str, str | None]:
    """The keys that name the command's folder, and a job's folder inside that."""
    if config.hydra.mode == RunMode.MULTIRUN:
        return "hydra.sweep.dir", "hydra.sweep.subdir"
    return "hydra.run.dir", None


def _make_job(config: DictConfig, number: int, mode: RunMode) -> None:
    """Fill in what Hydra gives a job, so that other values can refer to it."""
    require(config.hydra.mode in (None, mode), "hydra.mode must be MULTIRUN in a sweep")
    config.hydra.mode = mode
    config.hydra.job.id = config.hydra.job.num = number
    outer, inner = folder_keys(config)
    if (folder := folder_of(config)).parts[:1] == ("~",):
        OmegaConf.update(config, outer, str(folder := folder.expanduser()))
    own = folder / OmegaConf.select(config, inner, throw_on_missing=True) if inner else folder
    config.hydra.runtime.output_dir = str(own.absolute())


def _sweep_settings(config: DictConfig) -> dict[str, Any]:
    keys = [*(f"hydra.{name}" for name in hydra_settings.FOR_THE_SWEEP), folder_keys(config)[0]]
    values = {key: reduce(getitem, key.split("."), config) for key in keys}
    return {
        key: as_dict(value, resolve=True) if OmegaConf.is_config(value) else value or {}
        for key, value in values.items()
    }
