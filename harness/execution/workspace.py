"""A sweep's claim on the store: its scratch folder, and a lock that shows that it is alive."""

import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from harness.core.errors import StorageError


class Workspace:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.sweep_id = uuid.uuid4().hex
        self.scratch = home / "running" / self.sweep_id
        # Set when MLflow may still show this sweep as running, so that a later one closes it.
        self.left_open = False
        self._lock = FileLock(self.scratch.with_suffix(".lock"))

    def __enter__(self) -> Self:
        try:
            self._lock.acquire()
            self.scratch.mkdir()
        except OSError as error:
            raise StorageError(f"cannot write to {self.home}: {error.strerror}") from error
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        if self.left_open:
            self.scratch.mkdir(exist_ok=True)
        self._lock.release()
        Path(self._lock.lock_file).unlink(missing_ok=True)

    def abandoned(self) -> Iterator[str]:
        """The ids of sweeps that died. Each one's traces go when the next is asked for."""
        for scratch in sorted(self.scratch.parent.glob("*/")):
            lock = FileLock(scratch.with_suffix(".lock"), timeout=0)
            if scratch == self.scratch:
                continue
            try:
                with lock:
                    yield scratch.name
                    shutil.rmtree(scratch, ignore_errors=True)
            except Timeout:
                continue
            Path(lock.lock_file).unlink(missing_ok=True)
