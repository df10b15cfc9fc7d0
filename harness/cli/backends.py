"""The backends that `backend=a,b` names, for the commands that need no data."""

from pathlib import Path

from harness.cli.compose import composer
from harness.cli.typed import build_target
from harness.core.backend import Backend
from harness.core.errors import require


def chosen_backends(arguments: list[str], config_dir: Path | None) -> dict[str, Backend]:
    """By label. With no `backend=`, every backend that has a config file."""
    for argument in arguments:
        key = argument.lstrip("+").partition("=")[0]
        require(key.partition(".")[0] == "backend", f"{argument!r}: only backend keys apply here")
    with composer(config_dir) as configs:
        everything = [] if names_backends(arguments) else ["backend=glob(*)"]
        points = configs.points([*everything, *arguments])
    names = [point.choices["backend"] for point in points]
    return {
        name if names.count(name) == 1 else " ".join(point.overrides): build_target(
            Backend, point.config["backend"], "backend", config_dir
        )
        for name, point in zip(names, points, strict=True)
    }


def names_backends(arguments: list[str]) -> bool:
    return any(argument.startswith("backend=") for argument in arguments)
