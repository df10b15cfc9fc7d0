"""What every toolchain's set-up needs: one installer at a time, and a quick look at the network."""

import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from backends.commands import Progress

PROBE_SECONDS = 4.0


@contextmanager
def one_at_a_time(folder: Path, progress: Progress) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "install.lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        progress("Waiting for another `wlbench setup` to finish")
        held = lock.acquire()
    with held:
        yield


def why_unreachable(url: str) -> str | None:
    """Answers within seconds. It asks in a thread, because looking up a name has no time limit."""
    reasons: list[str | None] = [f"no answer in {PROBE_SECONDS:g} s"]

    def ask() -> None:
        try:
            urllib.request.urlopen(url, timeout=PROBE_SECONDS).close()
            reasons.append(None)
        except Exception as error:
            reasons.append(str(getattr(error, "reason", error)) or type(error).__name__)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(PROBE_SECONDS)
    return reasons[-1]
