"""Replicates that are still to do, and the processes that share them out."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import wait

from harness.core.environment import available_cores
from harness.core.errors import BackendError, StorageError
from harness.execution.replicate import Replicate, blank_row
from harness.execution.replicated_cell import ReplicatedCell
from harness.execution.runner import Runner
from harness.execution.worker import Worker

# A replicate's number, and the places of settings that share their fits.
Unit = tuple[int, tuple[int, ...]]


def units_to_do(cells: Sequence[ReplicatedCell]) -> list[Unit]:
    """Those that have no row yet. An earlier failure is forgotten, to be tried again."""
    units: dict[tuple[int, str], tuple[int, ...]] = {}
    for place, cell in enumerate(cells):
        if cell.why_unavailable():
            continue
        data, weighting = id(cell.study.dataset), repr(cell.study.weighting)
        fit = repr((data, weighting, cell.study.model, cell.labels["backend"], cell.sampler))
        for number in range(1, cell.replicates + 1):
            if (cell.load(number) or {}).get("status") not in ("ok", "noisy"):
                cell.forget(number)
                units[number, fit] = (*units.get((number, fit), ()), place)
    return sorted((number, places) for (number, _), places in units.items())


@dataclass(frozen=True)
class Batch:
    cells: Sequence[ReplicatedCell]
    units: Sequence[Unit]
    time_limit: float | None

    def left(self) -> list[Unit]:
        return [
            (number, places)
            for number, places in self.units
            if not all(self.cells[place].file(number).exists() for place in places)
        ]

    def run(self, cores: int | None, finished: Callable[[], None] = lambda: None) -> None:
        """In a process for each core. A small fit gains nothing from parallel chains."""
        waiting, served = deque(self.units), _Replicator(self.cells, self.time_limit)
        workers = [Worker(served) for _ in range(min(cores or available_cores(), len(waiting)))]
        busy: dict[int, Unit] = {}
        try:
            while waiting or busy:
                for at, worker in enumerate(workers):
                    if waiting and at not in busy:
                        workers[at] = worker if worker.alive else Worker(served)
                        busy[at] = waiting.popleft()
                        workers[at].send("run", busy[at])
                ready = wait([workers[at].channel for at in busy], timeout=1)
                for at in list(busy):
                    if workers[at].channel in ready or not workers[at].alive:
                        self._collect(workers[at], busy.pop(at))
                        finished()
        finally:
            for worker in workers:
                worker.close()

    def _collect(self, worker: Worker, unit: Unit) -> None:
        number, places = unit
        try:
            refusal, _ = worker.receive()
        except BackendError as error:
            for cell in (self.cells[place] for place in places):
                cell.save(cell.load(number) or blank_row(cell, number, "failed", str(error)))
            return
        if refusal:
            raise refusal


@dataclass
class _Replicator:
    name = "replicate"

    cells: Sequence[ReplicatedCell]
    time_limit: float | None
    runners: dict[str, Runner] = field(default_factory=dict)

    def run(self, unit: Unit) -> StorageError | None:
        """A full disk ends the sweep, so that error is handed back whole."""
        number, places = unit
        first = self.cells[places[0]]
        if (backend := first.labels["backend"]) not in self.runners:
            self.runners[backend] = Runner(
                first.backend, cores=1, time_limit=self.time_limit, is_brief=True
            )
        replicate = Replicate(number, self.runners[backend])
        try:
            for cell in (self.cells[place] for place in places):
                cell.save(replicate.row(cell))
        except StorageError as error:
            return error
        return None
