"""An object in a process of its own. If it is a backend, a crash or a hang costs one fit."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import cloudpickle

from harness.core.errors import BackendError

# Chains are what runs in parallel. Threaded BLAS beneath them would oversubscribe the cores.
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

# Waits for our end of a pipe to close, which even `kill -9` does, and then ends the worker's
# whole process group. A thread in the worker could not: Julia and C code hold the GIL.
_WATCHDOG = 'read -r line; rm -rf "$1"; kill -s KILL 0'


def check_platform() -> None:
    """A worker needs a process group, inherited pipes and /bin/sh."""
    if sys.platform == "win32":
        raise BackendError("wlbench cannot fit models on Windows itself: run it under WSL")


class Worker:
    def __init__(self, served: Any, warm_up: Callable[[], object] | None = None) -> None:
        """`served` has a `name`. `warm_up` runs in the new process at once, and is not timed."""
        check_platform()
        self._name = served.name
        self._scratch = Path(tempfile.mkdtemp(prefix="wlbench-"))
        self._log = self._scratch / "output.log"
        self.channel, far_end = Pipe()
        environment = os.environ | dict.fromkeys(ONE_THREAD, "1") | {"TMPDIR": str(self._scratch)}
        environment["PYTHONPATH"] = os.pathsep.join(entry or "." for entry in sys.path)
        with self._log.open("wb") as log, far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "harness.execution.serve", str(far_end.fileno())],
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                process_group=0,
            )
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "wlbench-watchdog", str(self._scratch)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=self._process.pid,
        )
        self.channel.send_bytes(cloudpickle.dumps((served, warm_up)))

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return not self.channel.closed and self._process.poll() is None

    def call(
        self,
        method: str,
        *arguments: object,
        limit: float | None = None,
        meanwhile: Callable[[], object] | None = None,
        watch: Callable[[], object] | None = None,
    ) -> tuple[Any, float]:
        """A method's result, and the seconds that it took inside the worker.

        While it runs, `meanwhile` is called once, and `watch` five times a second.
        """
        self.send(method, *arguments)
        return self.receive(limit, meanwhile, watch)

    def send(self, method: str, *arguments: object) -> None:
        """The first half of `call`, for one who waits on several workers' channels."""
        if self.channel.closed:
            raise BackendError(f"the {self._name} worker has ended")
        try:
            with suppress(ConnectionError):  # `receive` finds out why.
                self.channel.send((method, arguments))
        except BaseException:
            self.close()
            raise

    def receive(
        self,
        limit: float | None = None,
        meanwhile: Callable[[], object] | None = None,
        watch: Callable[[], object] | None = None,
    ) -> tuple[Any, float]:
        try:
            if meanwhile:
                meanwhile()
            self._wait(limit, watch)
            error, result, seconds = self.channel.recv()
        except (EOFError, ConnectionError):
            reason = self._cause_of_death()
            self.close()
            raise BackendError(reason) from None
        except BaseException:
            self.close()
            raise
        if error is not None:
            raise BackendError(error)
        return result, seconds

    def _wait(self, limit: float | None, watch: Callable[[], object] | None) -> None:
        # A dead worker's children can keep the channel open, so watch the process too.
        step, waited = 0.2, 0.0
        while not self.channel.poll(step):
            waited += step
            if watch:
                watch()
            if self._process.poll() is not None:
                raise EOFError
            if limit is not None and waited >= limit:
                raise BackendError(f"{self._name} passed the time limit of {limit:g} s")

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=2)
        code = self._process.returncode
        how = f"exited with status {code}"
        if code is not None and code < 0:
            how = f"was killed by {signal.Signals(-code).name}"
            how += " (out of memory?)" if -code == signal.SIGKILL else ""
        last_words: list[str] = []
        with suppress(OSError):
            last_words = self._log.read_text(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"the {self._name} worker {how}", *(line[:300] for line in last_words)])

    def close(self) -> None:
        if self.channel.closed:
            return
        self.channel.close()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._watchdog.communicate()
        shutil.rmtree(self._scratch, ignore_errors=True)
