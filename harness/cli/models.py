"""Models from the `model` config group."""

from pathlib import Path
from typing import Any, get_args

import yaml

from harness.cli.compose import composer
from harness.cli.options import options_of
from harness.cli.typed import build, build_target
from harness.core.errors import require
from harness.models.classifier import Classifier
from harness.models.endpoints import Pooled
from harness.models.logistic import Model, Prior
from harness.models.own import Own


def names_own(options: dict[str, Any]) -> bool:
    return options.get("_target_") == f"{Own.__module__}.{Own.__name__}"


def build_model(options: dict[str, Any], prior: Prior) -> Classifier:
    """With no `_target_`, it is the paper's model, and `prior` stands in for a null one."""
    if "_target_" in options:
        return build_target(Classifier, options, "model")
    return build(Model, options | {"prior": options.get("prior") or prior}, "model.")


def is_auto(options: dict[str, Any]) -> bool:
    return "_target_" not in options and not options.get("prior")


def pooled_for_auto(auto: Classifier) -> Pooled:
    assert isinstance(auto, Model)
    for key, default in Model().scales.items():
        require(
            key == "intercept_sd" or auto.scales[key] == default,
            f"model.{key} would have no effect, since several endpoints are pooled. "
            "Choose model=pooled or model=separate, and set its keys.",
        )
    return Pooled(intercept_sd=auto.intercept_sd, priors=auto.priors)


def chosen_models(arguments: list[str], config_dir: Path | None) -> list[Classifier]:
    """For `check`. With no model keys, each of ours that needs no more settings."""
    is_every = not arguments
    if not any(argument.startswith("model=") for argument in arguments):
        files = options_of("model").items()
        options = {name: yaml.safe_load(path.read_bytes()) for name, path in files}
        ours = [
            n for n, keys in options.items() if "_target_" in keys and "???" not in keys.values()
        ]
        arguments = [f"model={','.join(['auto', *ours * is_every])}", *arguments]
    with composer(config_dir) as configs:
        points = configs.points(arguments)
    priors = get_args(Prior)
    chosen = [build_model(each.config["model"], prior) for each in points for prior in priors]
    named = {"x1": {"mean": 0.0, "sd": 1.0}}  # The generated problems choose their own.
    return chosen + [Model(prior=prior, priors=named) for prior in priors if is_every]
