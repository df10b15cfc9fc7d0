"""A user's model.py."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from harness.core.own_backend import OwnBackend

if TYPE_CHECKING:
    from backends.pymc.backend import PyMCBackend
    from harness.core.own import OwnTask, Program


@dataclass
class OwnPyMC(OwnBackend):
    name: ClassVar[str] = "pymc"
    file: ClassVar[str] = "model.py"
    host: "PyMCBackend"

    @property
    def dense_name(self) -> str:
        return "low-rank" if self.host.nuts == "nutpie" else "dense"

    def load(self, task: "OwnTask") -> "Program":
        from backends.pymc.own_program import PyMCProgram

        return PyMCProgram(task, self.host.nuts)
