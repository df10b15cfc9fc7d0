"""The flags of `wlbench run` that print something, and fit nothing."""

import sys
from argparse import Namespace
from typing import Any

import hydra
from omegaconf import DictConfig, OmegaConf

from harness.cli.compose import Point, as_dict, composer, resolving
from harness.cli.config_folders import users_folders
from harness.cli.hydra_sweep import compose_sweep
from harness.core.environment import bundled
from harness.core.errors import require


def show(arguments: Namespace) -> int:
    with composer(arguments.config_dir, arguments.config_path, arguments.config_name) as configs:
        composed = compose_sweep(configs, arguments.overrides, arguments.multirun)
    if arguments.cfg or arguments.show_config:
        print("---\n".join(_text(config, arguments) for config in composed), end="")
    else:
        _ask_hydra(composed[0], arguments)
    return 0


def _text(config: DictConfig, arguments: Namespace) -> str:
    if arguments.show_config:
        shown = Point.of(config).config
    else:
        with resolving(config):
            shown = as_dict(config, resolve=arguments.resolve, enum_to_str=True)
        if arguments.cfg == "job":
            del shown["hydra"]
        elif arguments.cfg == "hydra":
            shown = {"hydra": {k: v for k, v in shown["hydra"].items() if "help" not in k}}
    package = arguments.package
    if package in (None, "_global_"):
        return OmegaConf.to_yaml(shown)
    part: Any = shown
    for key in package.split("."):
        require(isinstance(part, dict) and key in part, f"--package: there is no key {package!r}")
        part = part[key]
    is_value = not isinstance(part, dict | list)
    return f"{part}\n" if is_value else f"# @package {package}\n{OmegaConf.to_yaml(part)}"


def _ask_hydra(config: DictConfig, arguments: Namespace) -> None:
    """Only `hydra.main` prints these, and it takes its flags from `sys.argv`."""
    given = config.hydra.overrides
    words = [*given.hydra, *given.task, "--info", arguments.info]
    app = hydra.main(str(bundled("conf")), arguments.config_name, version_base="1.3")(show)
    before, sys.argv = sys.argv, ["wlbench", *(words if arguments.info else ["--hydra-help"])]
    try:
        with users_folders(arguments.config_dir, arguments.config_path):
            app()
    finally:
        sys.argv = before
