"""From a command line to one resolved Hydra config for each cell."""

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, cast

import hydra
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException
from yaml import YAMLError

from harness.cli import overrides
from harness.core.environment import bundled
from harness.core.errors import InputError, require

GROUPS = ("dataset", "model", "weighting", "backend", "sampler", "validation")


@dataclass(frozen=True)
class Point:
    """One point of a sweep. `choices` names the option that was taken from each group."""

    overrides: list[str]
    config: dict[str, Any]
    choices: dict[str, str]


class Composer:
    def __init__(self) -> None:
        self._files = CachingConfigRepository(self.loader.repository)
        self._selected = cache(self._select)
        self._is_group = cache(lambda key: bool(self.loader.get_group_options(key)))

    @property
    def loader(self) -> ConfigLoaderImpl:
        return cast(ConfigLoaderImpl, GlobalHydra.instance().config_loader())

    def master(self, arguments: list[str]) -> DictConfig:
        """The config that holds Hydra's own settings: the launcher, and an experiment's sweep."""
        shared = [
            str(override.input_line)
            for override in overrides.parse(arguments, self.loader)
            if override.is_hydra_override() or override.key_or_group == "experiment"
        ]
        return self._compose(shared)

    def points(self, arguments: list[str], master: DictConfig, multirun: bool) -> list[Point]:
        given = [o for o in overrides.parse(arguments, self.loader) if not o.is_hydra_override()]
        for override in given:
            require(
                multirun or master.hydra.sweeper.params or not override.is_sweep_override(),
                f"{override.input_line} has several values. Add -m to sweep them, or quote "
                "a value that holds a comma.",
            )
        params = [f"{key}={value}" for key, value in (master.hydra.sweeper.params or {}).items()]
        by_key = {o.get_key_element(): o for o in [*overrides.parse(params, self.loader), *given]}
        points = self._applicable(overrides.expand(list(by_key.values())))
        return [self._point(point) for point in points]

    def _applicable(self, points: list[list[str]]) -> list[list[str]]:
        """With `weighting=none,power weighting.gamma=0.3`, gamma goes only to what has one."""
        swept = {word for point in points for word in point if word.partition("=")[0] in GROUPS}
        keyed = {word.partition(".")[0] for word in points[0]}
        shared = set(points[0]).intersection(*points)
        swept = {choice for choice in swept - shared if choice.partition("=")[0] in keyed}
        keys = {choice: self._keys(choice) for choice in swept}

        def applies(word: str, point: list[str]) -> bool:
            owners = {choice for choice in swept if word.partition("=")[0] in keys[choice]}
            return not owners or not owners.isdisjoint(point)

        kept = (tuple(word for word in point if applies(word, point)) for point in points)
        return [list(point) for point in dict.fromkeys(kept)]

    def _keys(self, choice: str) -> set[str]:
        group = choice.partition("=")[0]
        return {f"{group}.{key}" for key in self._selected((choice,)).config[group]}

    def _point(self, arguments: list[str]) -> Point:
        parsed = overrides.parse(arguments)
        options = tuple(str(o.input_line) for o in parsed if self._is_group(o.key_or_group))
        selected = self._selected(options)
        own = OmegaConf.create(selected.config)
        OmegaConf.set_struct(own, True)
        with self._explained(arguments):
            values = [override for override in parsed if override.input_line not in options]
            ConfigLoaderImpl._apply_overrides_to_config(values, own)
        try:
            config: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        except MissingMandatoryValue as error:
            raise InputError(f"{error.full_key} is needed: add {error.full_key}=…") from None
        except OmegaConfBaseException as error:
            raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
        return Point(arguments, config, selected.choices)

    def _select(self, options: tuple[str, ...]) -> Point:
        """The unresolved config of these groups' options, before any value is overridden.

        `hydra.compose` gives the same, but reads every file again, and builds Hydra's own config.
        """
        with self._explained(list(options)):
            parsed = overrides.parse(list(options))
            chosen = create_defaults_list(self._files, "config", parsed, True, skip_missing=False)
            ours = (each for each in chosen.defaults if not str(each.package).startswith("hydra"))
            parts = [self.loader._load_single_config(each, self._files).config for each in ours]
            merged = cast(DictConfig, OmegaConf.merge({}, *parts))
            OmegaConf.set_struct(merged, True)
            ConfigLoaderImpl._apply_overrides_to_config(chosen.config_overrides, merged)
        config: Any = OmegaConf.to_container(merged)
        config.pop("hydra", None)
        choices = {group: str(chosen.overrides.known_choices.get(group)) for group in GROUPS}
        return Point(list(options), config, choices)

    def _compose(self, arguments: list[str]) -> DictConfig:
        with self._explained(arguments):
            return hydra.compose("config", arguments, return_hydra_config=True)

    @contextmanager
    def _explained(self, arguments: list[str]) -> Iterator[None]:
        try:
            yield
        except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
            raise InputError(self._explain(error, arguments)) from None

    def _explain(self, error: Exception, arguments: list[str]) -> str:
        text = str(error).strip()
        if isinstance(error, MissingConfigException) and error.options:
            group, _, option = str(error.missing_cfg_file).rpartition("/")
            return f"there is no {group} {option!r}. Choose from: {', '.join(error.options)}"
        if not (unknown := re.match(r"Could not override '(.+?)'", text)):
            cause = f": {str(error.__cause__).splitlines()[0]}" if error.__cause__ else ""
            return text.split("\n\n")[0] + cause
        key = unknown[1]
        chosen = [a for a in arguments if a.partition("=")[0] in (*GROUPS, "hydra/launcher")]
        known: Any = OmegaConf.to_container(self._compose([c for c in chosen if key not in c]))
        close = difflib.get_close_matches(key, [*flatten(known), *GROUPS], n=1, cutoff=0.75)
        context = [a for a in chosen if a.startswith(key.partition(".")[0] + "=")]
        where = f" for {context[0]}" if context else ""
        return f"there is no key {key!r}{where}." + (f" Did you mean {close[0]}?" if close else "")


@contextmanager
def composer(config_dir: Path | None = None) -> Iterator[Composer]:
    search_path = create_config_search_path(str(bundled("conf")))
    if config_dir:
        require(config_dir.is_dir(), f"--config-dir: there is no folder {config_dir}")
        last = SearchPathQuery(provider="schema")
        search_path.prepend("command-line", f"file://{config_dir.resolve()}", anchor=last)
    version.setbase("1.3")
    Hydra.create_main_hydra2("wlbench", search_path)
    try:
        yield Composer()
    finally:
        GlobalHydra.instance().clear()


def flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        nested = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
