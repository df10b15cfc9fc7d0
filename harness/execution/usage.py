"""What a worker and its children use while they sample, and what other work takes meanwhile."""

import time
from contextlib import suppress

import psutil

from harness.core.environment import allowed_cores

# The kernel counts CPU time in hundredths of a second, so less than this is rounding.
_LEAST_SECONDS = 0.05


class Meter:
    def __init__(self, pid: int) -> None:
        self._worker = psutil.Process(pid)
        self.peak_megabytes = 0.0
        self._start = self._clocks()

    def poll(self) -> None:
        """Memory is seen only when this is called."""
        resident = 0
        for process in self._tree():
            with suppress(psutil.Error):
                resident += process.memory_info().rss
        self.peak_megabytes = max(self.peak_megabytes, resident / 1e6)

    def finish(self, cores: int) -> tuple[float, float]:
        """The CPU seconds used, and the share of the `cores` it wanted that other work took."""
        self.poll()
        wall, worker, ours, busy = (b - a for a, b in zip(self._start, self._clocks(), strict=True))
        cores = min(cores, len(allowed_cores()))
        taken = busy - worker - ours - wall * (len(allowed_cores()) - cores)
        return worker, min(taken / (wall * cores), 1.0) if taken > _LEAST_SECONDS else 0.0

    def _tree(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return [self._worker, *self._worker.children(recursive=True)]
        return []

    def _clocks(self) -> tuple[float, float, float, float]:
        """Seconds: by the wall, of the worker's CPU, of this process's, and of busy cores."""
        worker = 0.0
        for process in self._tree():
            with suppress(psutil.Error):
                used = process.cpu_times()
                worker += used.user + used.system + used.children_user + used.children_system
        every = psutil.cpu_times(percpu=True)
        # `steal` is what other virtual machines took.
        kinds = ("user", "nice", "system", "steal")
        allowed = (every[core] for core in allowed_cores() if core < len(every))
        busy = sum(getattr(core, kind, 0) for core in allowed for kind in kinds)
        return time.perf_counter(), worker, time.process_time(), busy
