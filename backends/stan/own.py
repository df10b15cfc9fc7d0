"""A user's model.stan. stanli evaluates it, and stanli or CmdStan samples it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from backends.stan.sources import Source
from backends.stan.stanli import StanliBackend
from harness.core.own_backend import OwnBackend

if TYPE_CHECKING:
    from backends.stan.cmdstan import StanBackend
    from harness.core.own import OwnTask, Program
    from harness.core.sampler import Metric, Sampler


@dataclass
class OwnStanli(OwnBackend):
    name: ClassVar[str] = "stanli"
    file: ClassVar[str] = "model.stan"

    def metric(self, sampler: "Sampler") -> "Metric":
        return getattr(self.host, "metric", None) or super().metric(sampler)

    def program_files(self, task: "OwnTask") -> list[Path]:
        return list(Source.read(task.folder / self.file).files)

    def load(self, task: "OwnTask") -> "Program":
        from backends.stan.own_program import StanProgram

        return StanProgram(task)


@dataclass
class OwnStan(OwnStanli):
    name: ClassVar[str] = "stan"
    host: "StanBackend"

    def quickest(self) -> OwnBackend:
        return OwnStanli(StanliBackend())

    def load(self, task: "OwnTask") -> "Program":
        from backends.stan.own_program import CmdStanProgram

        return CmdStanProgram(task, replace(self.host, programs=str(task.folder)))
