"""Before a sweep of the user's own programs: compare their densities, and tell the cells."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from harness.analysis.sweep import group
from harness.checks.programs import ProgramCheck
from harness.cli.plan import Plan
from harness.core.files import digest
from harness.core.own import FILES
from harness.execution.cell import Cell, harness_source
from harness.execution.own_cell import OwnCell
from harness.execution.own_runner import OwnRunner
from harness.execution.runner import backend_identity


def with_findings(plan: Plan, progress: Callable[[str], None]) -> list[Cell]:
    """The plan's cells. The comparison has workers of its own, so that no fit starts warm."""
    runnable = [c for c in plan.cells if isinstance(c, OwnCell) and not c.why_unavailable()]
    told: dict[int, Cell] = {}
    with ExitStack() as stack:
        runners: dict[str, OwnRunner] = {}
        for own in (cell.own for cell in runnable):
            if own and own.file not in runners:
                runner = OwnRunner(own.quickest(), time_limit=plan.settings.time_limit)
                runners[own.file] = stack.enter_context(runner)
        for cells in group(runnable, lambda cell: (cell.task.folder, cell.fingerprint)):
            files = {cell.own.file for cell in cells if cell.own}
            if len(files) > 1 or cells[0].table:
                found = _findings(cells[0], {f: runners[f] for f in FILES if f in files}, progress)
                told |= {id(cell): _told(cell, found) for cell in cells}
    return [told.get(id(cell), cell) for cell in plan.cells]


def _told(cell: OwnCell, found: dict[str, Any]) -> OwnCell:
    assert cell.own
    return replace(
        cell,
        task=replace(cell.task, kept=tuple(found["shared"])),
        findings={"against": found["against"][cell.own.file], "odd_one_out": found["odd"]},
        fault=found["faults"].get(cell.own.file),
    )


def _findings(
    cell: OwnCell, runners: dict[str, OwnRunner], progress: Callable[[str], None]
) -> dict[str, Any]:
    hashes = {file: runner.backend.program_hash(cell.task) for file, runner in runners.items()}
    identities = [backend_identity(runner.backend) for runner in runners.values()]
    key = digest(cell.fingerprint, hashes, identities, cell.sampler.seed, harness_source())
    if stored := cell.cache.load_arrays(key):
        return dict(stored[1])
    check = ProgramCheck(cell.task, runners, bool(cell.table), cell.sampler.seed, None, progress)
    check.run()
    against: dict[str, dict[str, Any]] = {file: {} for file in runners}
    faults = {}
    for (_, file, *others), result in check.results.items():
        finding = {"status": result.status, "message": result.message}
        for other in others:
            against[file][hashes[other]] = finding | {"file": other}
            against[other][hashes[file]] = finding | {"file": file}
        if result.is_trouble and not others:
            faults[file] = result.message
    found = {"shared": check.shared, "odd": check.odd_one_out, "against": against, "faults": faults}
    if all(result.status != "error" for result in check.results.values()):
        cell.cache.save_arrays(key, {}, found)
    return found
