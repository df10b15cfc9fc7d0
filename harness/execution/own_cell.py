"""One cell of a sweep of the user's own programs: a fit, with no predictions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from harness.analysis.results import CellResult
from harness.core.errors import BackendError
from harness.core.files import digest
from harness.core.own import FILES, OwnTask
from harness.core.own_backend import OwnBackend
from harness.execution.cell import Cell, Outcome, describe_data, record_fit
from harness.execution.own_runner import OwnRunner
from harness.execution.runner import Runner
from harness.execution.study import Study


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnCell(Cell):
    """`table` is None if the data came from a JSON file.

    `findings` and `fault` are what the comparison of the densities made of this program.
    """

    task: OwnTask
    table: Study | None
    findings: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None

    @property
    def fingerprint(self) -> str:
        return self.task.fingerprint

    @property
    def own(self) -> OwnBackend | None:
        return self.backend.for_own_programs()

    def why_unavailable(self) -> str | None:
        if not (own := self.own):
            return "it has no way to run a folder of your own programs"
        return own.why_unsupported(self.task) or own.why_unavailable()

    def runner(self, cores: int | None, time_limit: float | None) -> Runner:
        return OwnRunner(self.own or self.backend, cores=cores, time_limit=time_limit)

    @property
    def notes(self) -> Sequence[str]:
        return self.table.dataset.notes if self.table else []

    def describe_model(self) -> str:
        files = (file for file in FILES if (self.task.folder / file).is_file())
        return f"{', '.join(files)} in {self.task.folder}"

    def describe_data(self) -> dict[str, Any]:
        if self.table:
            return describe_data(self.table)
        keys = sorted(self.task.data)
        empty: dict[str, Any] = {
            key: [] for key in ("classes", "counts", "class_weights", "features")
        }
        return {"hash": digest(keys, *(self.task.data[key] for key in keys)), "keys": keys} | empty

    def blank_result(self) -> CellResult:
        program: dict[str, Any] = {"file": None, "hash": None, "against": {}}
        if (own := self.own) and not own.why_unsupported(self.task):
            program |= {"file": own.file, "hash": own.program_hash(self.task)}
        blank = super().blank_result()
        return replace(blank, density_residual=None, program=program | self.findings)

    def run(self, runner: Runner, progress: Callable[[str], None]) -> Outcome:
        result = self.blank_result()
        if reason := self.why_unavailable():
            return Outcome(replace(result, status="unavailable", reason=reason))
        assert isinstance(runner, OwnRunner)
        try:
            if self.fault:
                raise BackendError(self.fault)
            progress("fitting")
            fit = runner.fit(self.task, self.sampler, self.cache)
        except BackendError as error:
            return Outcome(replace(result, status="failed", reason=str(error)))
        result.fit_key = runner.key(self.task, self.sampler)
        record_fit(result, fit)
        result.density_residual = None
        return Outcome(result, fit.netcdf or fit.posterior.to_netcdf())
