"""Cells on long-lived workers, in this process or in a launcher's job."""

import os
import pickle
import platform
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Protocol, Self

import cloudpickle

from harness.core.errors import StorageError
from harness.core.files import write_atomically
from harness.execution.batches import Batch
from harness.execution.cell import Cell, Outcome
from harness.execution.runner import Runner


class RunnerPool:
    """One runner for each backend, so that imports and compilation are paid for once."""

    def __init__(self, cores: int | None, time_limit: float | None) -> None:
        self._cores, self._time_limit = cores, time_limit
        self._runners: dict[tuple[type, str], Runner] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for runner in self._runners.values():
            runner.close()

    def run(self, cell: Cell, progress: Callable[[str], None]) -> Outcome:
        key = type(cell), cell.labels["backend"]
        if key not in self._runners:
            self._runners[key] = cell.runner(self._cores, self._time_limit)
        return cell.run(self._runners[key], progress)


class Task(Protocol):
    """A cell, with what must happen around it."""

    @property
    def cell(self) -> Cell: ...

    def run(self, pool: RunnerPool, progress: Callable[[str], None], job_id: str) -> Outcome: ...


@dataclass(frozen=True)
class Mailbox:
    """A folder, on a file system that the jobs share, with their cells and their outcomes."""

    folder: Path
    host: str
    cores: int | None
    time_limit: float | None
    owner: int = field(default_factory=os.getpid)
    slurm_job: str | None = field(default_factory=lambda: os.environ.get("SLURM_JOB_ID"))
    # The user's own classes must be importable before a job can unpickle its cells.
    import_path: tuple[str, ...] = field(default_factory=lambda: tuple(sys.path))

    def post_job(self, job: int, work: Mapping[int, Task] | Batch) -> None:
        write_atomically(self.folder / f"{job}.job", cloudpickle.dumps(work))

    def take_job(self, job: int) -> Mapping[int, Task] | Batch:
        sys.path.extend([entry for entry in self.import_path if entry not in sys.path])
        (self.folder / "started").touch()
        return pickle.loads((self.folder / f"{job}.job").read_bytes())

    def any_started(self) -> bool:
        return (self.folder / "started").exists()

    def post_outcome(self, position: int, outcome: Outcome) -> None:
        write_atomically(self.folder / f"{position}.outcome", cloudpickle.dumps(outcome))

    def take_outcomes(self) -> Iterator[tuple[int, Outcome]]:
        for path in sorted(self.folder.glob("*.outcome"), key=lambda path: int(path.stem)):
            outcome = pickle.loads(path.read_bytes())
            path.unlink()
            yield int(path.stem), outcome

    def is_abandoned(self) -> bool:
        """A job on a cluster outlives a killed command, and fills the cache. A local one ends."""
        if self.host == platform.node() and self.slurm_job == os.environ.get("SLURM_JOB_ID"):
            try:
                os.kill(self.owner, 0)
            except ProcessLookupError:
                return True
        return not self.folder.exists()


def run_job(mailbox: Mailbox, job: int, job_id: str) -> None:
    pool = _pool_of_this_process(mailbox)
    if isinstance(work := mailbox.take_job(job), Batch):
        return work.run(mailbox.cores)
    for position, task in work.items():
        try:
            outcome = task.run(pool, lambda step: None, job_id)
        except StorageError as error:
            outcome = failure(task.cell, str(error))
        mailbox.post_outcome(position, outcome)


def failure(cell: Cell, reason: str) -> Outcome:
    return Outcome(replace(cell.blank_result(), status="failed", reason=reason))


@cache
def _pool_of_this_process(mailbox: Mailbox) -> RunnerPool:
    """Kept between jobs. Its workers end with this process, by their watchdogs."""

    def end_with_the_sweep() -> None:
        while not mailbox.is_abandoned():
            time.sleep(0.5)
        os._exit(0)

    if (os.getpid(), platform.node()) != (mailbox.owner, mailbox.host):
        threading.Thread(target=end_with_the_sweep, daemon=True).start()
    return RunnerPool(mailbox.cores, mailbox.time_limit)
