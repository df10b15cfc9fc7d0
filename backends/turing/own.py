"""A user's model.jl."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from harness.core.own_backend import OwnBackend

if TYPE_CHECKING:
    from backends.turing.backend import TuringBackend
    from harness.core.own import OwnTask, Program


@dataclass
class OwnTuring(OwnBackend):
    name: ClassVar[str] = "turing"
    file: ClassVar[str] = "model.jl"
    host: "TuringBackend"

    def load(self, task: "OwnTask") -> "Program":
        from backends.turing.own_program import TuringProgram

        return TuringProgram(task, self.host.session)
