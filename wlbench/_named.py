"""Backends and weightings by the names that the command line knows them by."""

import os
from typing import Any

import yaml

from harness.cli.options import options_of
from harness.cli.typed import build_target
from harness.core.errors import require


def named(base: Any, group: str, name: str, **options: object) -> Any:
    configs = options_of(group)
    require(name in configs, f"there is no {group} {name!r}. Choose from: {', '.join(configs)}")
    # Hydra marks a key that has no default with ???, and one that follows another with ${…}.
    keys = yaml.safe_load(configs[name].read_bytes()).items()
    config = {key: value for key, value in keys if not str(value).startswith(("???", "${"))}
    given = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in options.items()}
    return build_target(base, config | given, group)
