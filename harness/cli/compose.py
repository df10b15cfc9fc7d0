"""From overrides to one config for each point of a sweep, through Hydra's compose API."""

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Self, cast

import hydra
import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from harness.cli import overrides
from harness.cli.config_folders import users_folders
from harness.cli.options import options_of
from harness.core.environment import bundled, store_home
from harness.core.errors import InputError
from harness.released import current_name

GROUPS = ("dataset", "model", "weighting", "backend", "sampler", "validation")


@dataclass(frozen=True)
class Point:
    """One point of a sweep. `choices` names the option that was taken from each group."""

    overrides: list[str]
    config: dict[str, Any]  # resolved, and without Hydra's own settings
    choices: dict[str, str]
    composed: DictConfig = field(repr=False, compare=False)

    @classmethod
    def of(cls, composed: DictConfig) -> Self:
        with resolving(composed):
            config = as_dict(without_hydra(composed), resolve=True, throw_on_missing=True)
        chosen = composed.hydra.runtime.choices
        choices = {name: chosen.get(name) or _option_of(name, config.get(name)) for name in GROUPS}
        return cls(list(composed.hydra.overrides.task), config, choices, composed)


class Composer:
    def __init__(self, config_name: str) -> None:
        self.config_name = config_name

    @property
    def loader(self) -> ConfigLoader:
        return GlobalHydra.instance().config_loader()

    def points(self, arguments: list[str]) -> list[Point]:
        """For the commands that are no Hydra jobs, and so take none of Hydra's settings."""
        given = overrides.parse(arguments, self.loader)
        return [Point.of(self.compose(point)) for point in self.expand(given, [])]

    def compose(self, arguments: list[str]) -> DictConfig:
        with self._explained(arguments):
            return hydra.compose(self.config_name, arguments, return_hydra_config=True)

    def files(self, arguments: list[str]) -> dict[str, str]:
        """The name of each config that these overrides select, and the key that it goes under."""
        with self._explained(arguments):
            found = self.loader.compute_defaults_list(self.config_name, arguments, RunMode.RUN)
        return {each.config_path: each.package for each in found.defaults}

    @contextmanager
    def _explained(self, arguments: list[str]) -> Iterator[None]:
        try:
            yield
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            raise InputError(self._explain(error, arguments)) from None
        except AssertionError:  # OmegaConf's answer to `a.b=1` where `a` is null.
            nested = [word for word in arguments if "." in word.partition("=")[0]]
            raise InputError(f"a key is set under one that is null: {' '.join(nested)}") from None
        except KeyError as error:
            raise InputError(f"hydra.job.env_copy: there is no variable {error}") from None

    def is_group(self, key: str, shared: list[str]) -> bool:
        with self._explained(shared):
            name = self.config_name
            return bool(self.loader.get_group_options(key, config_name=name, overrides=shared))

    def expand(self, given: list[Override], shared: list[str]) -> list[list[str]]:
        """With `weighting=none,power weighting.gamma=0.3`, gamma goes only to what has one."""
        points = overrides.expand(given)
        swept = {word for point in points for word in point if word.partition("=")[0] in GROUPS}
        keyed = {word.partition(".")[0] for word in points[0]}
        swept -= set(points[0]).intersection(*points)
        swept = {choice for choice in swept if choice.partition("=")[0] in keyed}
        keys = {choice: self._keys(choice, shared) for choice in swept}

        def applies(word: str, point: list[str]) -> bool:
            owners = {choice for choice in swept if word.partition("=")[0] in keys[choice]}
            return not owners or not owners.isdisjoint(point)

        kept = (tuple(word for word in point if applies(word, point)) for point in points)
        return [[*shared, *point] for point in dict.fromkeys(kept)]

    def _keys(self, choice: str, shared: list[str]) -> set[str]:
        group = choice.partition("=")[0]
        return {f"{group}.{key}" for key in self.compose([*shared, choice])[group]}

    def _explain(self, error: Exception, arguments: list[str]) -> str:
        text = str(error).strip()
        if isinstance(error, MissingConfigException) and error.options:
            group, _, option = str(error.missing_cfg_file).rpartition("/")
            return f"there is no {group} {option!r}. Choose from: {', '.join(error.options)}"
        unknown = re.match(r"Could not override '(.+?)'\.\nTo append to your config", text)
        if not unknown:
            cause = f": {str(error.__cause__).splitlines()[0]}" if error.__cause__ else ""
            return text.split("\n\n")[0] + cause
        key = unknown[1]
        groups = (*GROUPS, "hydra/launcher", "hydra.searchpath")
        chosen = [a for a in arguments if a.partition("=")[0] in groups]
        known = as_dict(self.compose([c for c in chosen if key not in c]))
        close = difflib.get_close_matches(key, [*flatten(known), *GROUPS], n=1, cutoff=0.75)
        context = [a for a in chosen if a.startswith(key.partition(".")[0] + "=")]
        where = f" for {context[0]}" if context else ""
        return f"there is no key {key!r}{where}." + (f" Did you mean {close[0]}?" if close else "")


@contextmanager
def composer(
    config_dir: Path | None = None, config_path: str | None = None, config_name: str = "config"
) -> Iterator[Composer]:
    """The arguments are Hydra's flags of those names."""
    OmegaConf.register_new_resolver("store", lambda: str(store_home()), replace=True)
    with (
        users_folders(config_dir, config_path),
        hydra.initialize_config_dir(str(bundled("conf")), "wlbench", version_base="1.3"),
    ):
        yield Composer(config_name)


@contextmanager
def resolving(composed: DictConfig) -> Iterator[None]:
    """`${hydra:…}` refers to this config, and a value that cannot be resolved is bad input."""
    HydraConfig.instance().set_config(composed)
    OmegaConf.set_readonly(composed.hydra, False)
    try:
        yield
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} is needed: add {error.full_key}=…") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None


def _option_of(group: str, settings: Any) -> str:
    """A config that was saved whole no longer says which options it was composed of."""
    target = settings.get("_target_") if isinstance(settings, dict) else None
    if target is None:
        return "default"
    target = current_name(str(target))
    return _options_by_target(group).get(target, target.rpartition(".")[2].lower())


@cache
def _options_by_target(group: str) -> dict[str, str]:
    files = options_of(group).items()
    return {yaml.safe_load(path.read_bytes()).get("_target_"): name for name, path in files}


def without_hydra(composed: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])


def as_dict(config: Any, **options: Any) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config, **options))


def flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
