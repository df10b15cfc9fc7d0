"""What the speed benchmarks share: memory, spread, and the record of a run."""

import json
import os
import platform
import statistics
import threading
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from harness.core.environment import available_cores
from harness.core.files import write_atomically

CHECKOUT = Path(__file__).parents[1]


class PeakMemory:
    """The most megabytes that a process and its descendants held together, polled in a thread.

    Pages that processes share count once, where the system says how they are shared.
    """

    def __init__(self, pid: int) -> None:
        self.megabytes = 0.0
        self._root = psutil.Process(pid)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _watch(self) -> None:
        while True:
            with suppress(psutil.Error):
                held = sum(map(_held, [self._root, *self._root.children(recursive=True)]))
                self.megabytes = max(self.megabytes, held / 1e6)
            if self._done.wait(0.25):
                return


def _held(process: psutil.Process) -> int:
    try:
        memory = process.memory_full_info()
    except psutil.Error:
        return 0
    return int(getattr(memory, "pss", memory.rss))


def spread(values: Sequence[float], scale: float = 1) -> str:
    """The median, and half the range as a share of it."""
    if not values:
        return "-"
    middle = statistics.median(values)
    text = f"{middle * scale:,.0f}" if middle * scale >= 100 else f"{middle * scale:.3g}"
    if len(values) == 1 or not middle:
        return text
    return f"{text} ±{(max(values) - min(values)) / 2 / middle:.0%}"


def ratio(above: Sequence[float], below: Sequence[float]) -> float | None:
    return statistics.median(above) / statistics.median(below) if above and below else None


def add_shared_options(parser: ArgumentParser) -> None:
    def count(text: str) -> int:
        if int(text) < 1:
            raise ArgumentTypeError("must be at least 1")
        return int(text)

    parser.add_argument("--repeats", type=count, default=3, help="default 3")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write every measurement here")


def footnote(where: dict[str, Any]) -> str:
    return f"Medians ± half the range. {where['cores']} cores, at load {where['load']} beforehand."


def machine() -> dict[str, Any]:
    """Taken before a run: a load near the number of cores means that its times are spoilt."""
    return {
        "system": platform.platform(),
        "python": platform.python_version(),
        "cores": available_cores(),
        "load": round(os.getloadavg()[0], 2),
    }


def save(path: Path | None, record: dict[str, Any]) -> None:
    if path:
        write_atomically(path, json.dumps({"format": 1, **record}, indent=2, allow_nan=False))
