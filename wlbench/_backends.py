"""Backends by name, and the workers that outlive a call."""

import atexit
import copy
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import cloudpickle

from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.core.files import digest
from harness.execution.runner import Runner
from wlbench._named import named

MAX_WORKERS = 6

# The one that was used longest ago comes first.
_runners: dict[str, Runner] = {}
_lock = threading.Lock()


def get_backend(name: str, **options: object) -> Backend:
    """`stanli`, `stan`, `pymc` or `turing`. The options are the `backend.*` keys."""
    backend: Backend = named(Backend, "backend", name, **options)
    return backend


@contextmanager
def runner_for(backend: str | Backend) -> Iterator[Runner]:
    """The backend's runner, which keeps its worker. Threads take turns."""
    backend = get_backend(backend) if isinstance(backend, str) else backend
    require(
        isinstance(backend, Backend),
        f"backend must be a name or an instance of a Backend, not {backend!r}",
    )
    if reason := backend.why_unavailable():
        raise BackendError(f"{backend.name} is unavailable: {reason}")
    key = _identity(backend)
    with _lock:
        _runners[key] = _runners.pop(key) if key in _runners else Runner(copy.copy(backend))
        if len(_runners) > MAX_WORKERS:
            _runners.pop(next(iter(_runners))).close()
        yield _runners[key]


def _identity(backend: Backend) -> str:
    """An edited program, or a class defined anew in a notebook, must get a new worker."""
    sources = []
    with suppress(OSError, TypeError):  # A notebook's class has no file. Its pickle has its code.
        sources = [path.read_bytes() for path in backend.sources()]
    return digest(cloudpickle.dumps(backend), *sources)


@atexit.register
def _close_workers() -> None:
    while _runners:
        _runners.popitem()[1].close()


def _disown_workers() -> None:
    """A forked child must neither talk to its parent's workers nor end them."""
    global _lock
    _lock = threading.Lock()
    _runners.clear()


if hasattr(os, "register_at_fork"):  # Windows has none, and a worker says what to do there.
    os.register_at_fork(after_in_child=_disown_workers)
