"""Models from the `model` config group."""

from pathlib import Path
from typing import Any, get_args

import yaml

from harness.cli.compose import composer
from harness.cli.options import options_of
from harness.cli.typed import build, build_target
from harness.models.classifier import Classifier
from harness.models.logistic import Model, Prior
from harness.models.own import Own


def names_own(options: dict[str, Any]) -> bool:
    return options.get("_target_") == f"{Own.__module__}.{Own.__name__}"


def build_model(options: dict[str, Any], prior: Prior, config_dir: Path | None) -> Classifier:
    """With no `_target_`, it is the paper's model, and `prior` stands in for a null one."""
    if "_target_" in options:
        return build_target(Classifier, options, "model", config_dir)
    return build(Model, options | {"prior": options.get("prior") or prior}, "model.")


def chosen_models(arguments: list[str], config_dir: Path | None) -> list[Classifier]:
    """For `check`. With no `model=`, each of ours that needs no more settings."""
    if not any(argument.startswith("model=") for argument in arguments):
        files = options_of("model").items()
        options = {name: yaml.safe_load(path.read_bytes()) for name, path in files}
        ours = [
            n for n, keys in options.items() if "_target_" in keys and "???" not in keys.values()
        ]
        arguments = [f"model={','.join(['auto', *ours])}", *arguments]
    with composer(config_dir) as configs:
        points = configs.points(arguments)
    priors = get_args(Prior)
    return [
        build_model(each.config["model"], prior, config_dir) for each in points for prior in priors
    ]
