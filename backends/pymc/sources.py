"""A folder of PyMC programs, and how one becomes a `pm.Model`."""

import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from harness.core.files import digest
from harness.released import pymc_arguments, why_newer

if TYPE_CHECKING:
    from harness.core.task import Task

OURS = Path(__file__).with_name("programs")


@dataclass(frozen=True)
class Program:
    """A module with `define(data, parameters)`, and perhaps `arrays(data)`."""

    module: Any

    def arrays(self, task: "Task") -> dict[str, Any]:
        import numpy as np

        arrays = getattr(self.module, "arrays", dict)(task.data)
        return {name: np.asarray(values) for name, values in arrays.items()}

    def model(self, task: "Task") -> Any:
        import pymc as pm

        with pm.Model(check_bounds=False, model=None) as model:
            self.define({name: pm.Data(name, v) for name, v in self.arrays(task).items()}, task)
        return model

    def define(self, tensors: dict[str, Any], task: "Task") -> None:
        self.module.define(tensors, list(task.parameters))


class ReleasedProgram(Program):
    """A `model.py` of 0.1.0, which holds all four models of that release."""

    def arrays(self, task: "Task") -> dict[str, Any]:
        return self.module.data(task)

    def define(self, tensors: dict[str, Any], task: "Task") -> None:
        self.module.define(tensors, *pymc_arguments(task))


@dataclass(frozen=True)
class Programs:
    folder: Path

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("[!.]*.py"))

    def why_unsupported(self, task: "Task") -> str | None:
        if self._is_released:
            return why_newer(task, str(self.folder / "model.py"))
        path = self.folder / f"{task.program}.py"
        return None if path.is_file() else f"{path} does not exist"

    def load(self, task: "Task") -> Program:
        if self._is_released:
            return ReleasedProgram(self._import("model"))
        return Program(self._import(task.program))

    @property
    def _is_released(self) -> bool:
        return (self.folder / "model.py").is_file()

    def _import(self, name: str) -> ModuleType:
        """A user's folder becomes a package, so that a program can import the files beside it."""
        import cloudpickle

        if self.folder == OURS:
            return import_module(f"backends.pymc.programs.{name}")
        content = digest(str(self.folder), *(path.read_bytes() for path in self.files()))
        package = ModuleType(f"wlbench_programs_{content[:20]}")
        package.__path__ = [str(self.folder)]
        # PyMC's own sampler may spawn its chains, which could not import it by this name.
        cloudpickle.register_pickle_by_value(sys.modules.setdefault(package.__name__, package))
        return import_module(f"{package.__name__}.{name}")
