"""Julia inside this process. This is the only module that imports juliacall."""

import os
import re
import tempfile
import threading
from pathlib import Path
from typing import Any

from backends.turing.toolchain import SET_UP, Toolchain
from harness.core.errors import BackendError

_MAX_LINES, _MAX_WIDTH = 4, 200
# Where Julia's message ends, and its lists of frames and methods begin.
_DETAILS = re.compile(r"^\s*(Stacktrace:|Closest candidates are:|in expression starting)", re.M)


class Session:
    """Julia starts once a process, and cannot be stopped: the harness ends the process."""

    def __init__(self, toolchain: Toolchain, package: Path, threads: int) -> None:
        self._pid, self._folder = os.getpid(), package
        self._package: Any = None
        self._load_failure: str | None = None
        self._check_caller()
        os.environ.update(
            toolchain.environment(),
            PYTHON_JULIACALL_THREADS=str(threads),
            # Julia's threads meet for garbage collection by a segfault, which Julia must handle.
            PYTHON_JULIACALL_HANDLE_SIGNALS="yes",
            PYTHON_JULIACALL_STARTUP_FILE="no",
        )
        try:
            import juliacall

            self._juliacall = juliacall
            self.main = juliacall.Main
            self._bridge = self.main.include(str(Path(__file__).with_name("bridge.jl")))
        except Exception as error:
            if cause := getattr(error, "exception", None):
                error = self.main.sprint(self.main.showerror, cause)
            raise BackendError(
                f"Julia could not load Turing from {toolchain.project}: {shorten(str(error))}\n"
                f"For the full output, {SET_UP}."
            ) from None
        # Only now: NumPy loads the system's C++ library, and Julia may need its own newer one.
        import numpy as np

        # Compiles an array's journey there and back, which would otherwise be timed as sampling.
        self.apply(self._bridge.floats, np.zeros(1))

    def load(self) -> Any:
        """The models' package. The first load of new sources precompiles them."""
        self._check_caller()
        if self._package is None and self._load_failure is None:
            with tempfile.NamedTemporaryFile("r", errors="replace", encoding="utf-8") as log:
                try:
                    self._package = self.apply(self._bridge.load, str(self._folder), log.name)
                except BackendError as error:
                    self._load_failure = load_failure(log.read(), self._folder) or str(error)
        if self._load_failure:
            raise BackendError(f"the Julia programs failed to compile: {self._load_failure}")
        return self._package

    def call(self, function: str, *arguments: object) -> Any:
        return self.apply(getattr(self.load(), function), *arguments)

    def apply(self, function: Any, *arguments: object) -> Any:
        """Call Julia, with NumPy vectors both ways, and its errors as short text."""
        self._check_caller()
        import numpy as np

        try:
            result = function(*(self._to_julia(argument) for argument in arguments))
            return np.array(result) if isinstance(result, self._juliacall.ArrayValue) else result
        except self._juliacall.JuliaError as error:
            # A JuliaError holds Julia objects, and hangs any other process that receives it.
            message = str(self._bridge.describe(error.exception, error.backtrace))
        raise BackendError(f"Julia: {shorten(message)}")

    def _to_julia(self, argument: object) -> object:
        import numpy as np

        if not isinstance(argument, np.ndarray):
            return argument
        # Each NumPy type and layout is a Julia type of its own, with its own compilation.
        return self._bridge.floats(np.require(argument, np.float64, ["C", "W"]))

    def _check_caller(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            raise BackendError("Julia hangs if it is called from any thread but the main one")
        if os.getpid() != self._pid:
            raise BackendError("Julia crashes in a forked process: spawn a new one instead")


def shorten(message: str) -> str:
    """A Julia message without its frames. One type's name can fill a screen."""
    lines = [line.rstrip() for line in _DETAILS.split(message)[0].splitlines() if line.strip()]
    cut = (line if len(line) <= _MAX_WIDTH else f"{line[:_MAX_WIDTH]}…" for line in lines)
    return "\n".join(list(cut)[:_MAX_LINES])


def load_failure(output: str, folder: Path) -> str:
    """The cause and the place, from what the precompiling process printed."""
    output = output.replace(f"{folder / 'src'}{os.sep}", "")
    cause = output.partition("ERROR: ")[2].replace("LoadError: ", "")
    if syntax := re.search(r"# Error @ (\S+).*?(?:──|╙) *─* *([^\n─]+)$", cause, re.S | re.M):
        return f"{syntax[1]}: syntax error: {syntax[2]}"
    place = re.search(r"in expression starting at (\S+)", cause)
    return f"{place[1]}: {shorten(cause)}" if place else shorten(cause)
