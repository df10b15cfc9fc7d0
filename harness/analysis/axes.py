"""Short names that tell a sweep's cells apart."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness.released import current_name, without_old_defaults

AXES = (
    "dataset",
    "model",
    "weighting",
    "backend",
    "validation",
    "threshold",
    "calibration",
    "intervals",
    "sampler",
    "seed",
    "repeat",
)
# The axes that decide a fit. The others only decide what is done with it.
FIT_AXES = ("dataset", "model", "weighting", "backend", "sampler", "seed", "repeat")
# Unless they are set, these follow `seed`, and would only repeat it.
_SEEDS = ("validation.seed", "weighting.seed")


def comparable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Equal for the same settings under any release, whose classes and unset keys may differ."""
    return {
        key: current_name(value) if key.endswith("._target_") else value
        for key, value in without_old_defaults(config).items()
        if value is not None
    }


def label_cells(configs: Sequence[Mapping[str, Any]]) -> list[dict[str, str]]:
    """For each cell and axis: the chosen option, and any of its keys that vary, as `gamma=0.5`."""
    labels: list[dict[str, str]] = [{} for _ in configs]
    for axis in AXES:
        names = [_option(config, axis) for config in configs]
        for name in set(names):
            places = [i for i, other in enumerate(names) if other == name]
            keys = _varying([comparable(configs[i]) for i in places], axis)
            for i in places:
                details = [f"{key.partition('.')[2]}={configs[i].get(key)}" for key in keys]
                labels[i][axis] = " ".join([name, *details])
    return labels


def varying_axes(labels: Sequence[Mapping[str, str]]) -> list[str]:
    """The axes that tell apart cells of one data set."""
    return [
        axis
        for axis in AXES
        if len({(label["dataset"], label[axis]) for label in labels})
        > len({label["dataset"] for label in labels})
    ]


def describe(label: Mapping[str, str], axes: Sequence[str]) -> str:
    """Like `dili · none · pymc · threshold=0.3`."""
    bare = ("dataset", "weighting", "backend", "validation")
    chosen = (axis for axis in AXES if axis in axes)
    return " · ".join(label[axis] if axis in bare else f"{axis}={label[axis]}" for axis in chosen)


def titles(labels: Sequence[Mapping[str, str]]) -> list[str]:
    axes = ["dataset", "weighting", "backend", *varying_axes(labels)]
    return [describe(label, axes) for label in labels]


def _option(config: Mapping[str, Any], axis: str) -> str:
    if axis == "dataset" and config[axis] == "file":
        return Path(str(config["dataset.path"])).name
    return str(config[axis])


def _varying(configs: Sequence[Mapping[str, Any]], axis: str) -> list[str]:
    keys = dict.fromkeys(key for config in configs for key in config if key.startswith(f"{axis}."))
    found = [
        key
        for key in keys
        if len({str(config.get(key)) for config in configs}) > 1
        and not (key in _SEEDS and all(each.get(key) == each.get("seed") for each in configs))
    ]
    # The data's hash is the last resort: the same settings on a file that was edited.
    others = [key for key in found if key != "dataset.hash"]

    def kinds(by: list[str]) -> int:
        return len({str([config.get(key) for key in by]) for config in configs})

    return others if kinds(others) == kinds(found) else found
