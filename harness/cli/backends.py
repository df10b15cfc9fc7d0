"""The backends that `backend=a,b` names, for the commands that need no data."""

from pathlib import Path

import numpy as np

from harness.cli.compose import composer
from harness.cli.typed import build_target
from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.core.sampler import Sampler
from harness.execution.runner import Runner
from harness.execution.worker import check_platform
from harness.models.problem import Problem


def chosen_backends(arguments: list[str], config_dir: Path | None) -> dict[str, Backend]:
    """By label. With no `backend=`, every backend that has a config file."""
    check_platform()
    for argument in arguments:
        key = argument.lstrip("+").partition("=")[0]
        require(key.partition(".")[0] == "backend", f"{argument!r}: only backend keys apply here")
    with composer(config_dir) as configs:
        everything = [] if names_backends(arguments) else ["backend=glob(*)"]
        points = configs.points([*everything, *arguments])
    names = [point.choices["backend"] for point in points]
    return {
        name if names.count(name) == 1 else " ".join(point.overrides): build_target(
            Backend, point.config["backend"], "backend"
        )
        for name, point in zip(names, points, strict=True)
    }


def names_backends(arguments: list[str]) -> bool:
    return any(argument.startswith("backend=") for argument in arguments)


def why_not_ready(backend: Backend) -> str | None:
    """None only if the backend has just compiled and sampled its binary and ordinal programs."""
    if reason := backend.why_unavailable():
        return reason
    rows = np.arange(12)
    x, weights = np.sin(rows)[:, None], 1 + rows / 12
    with Runner(backend) as runner:
        for classes in (2, 3):
            trial = Problem(
                x=x, y=rows % classes, weights=weights, n_classes=classes, features=("x",)
            )
            try:
                if not backend.why_unsupported(trial):
                    runner.fit(trial, Sampler(chains=2, warmup=50, draws=20))
            except BackendError as error:
                return f"a trial fit failed: {error}"
    return None
