"""The options of a config group, by name, with no help from Hydra, which is slow to import."""

from pathlib import Path

from harness.core.environment import bundled


def options_of(group: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("conf") / group).glob("*.yaml"))}
