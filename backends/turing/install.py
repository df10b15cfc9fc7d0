"""`wlbench setup` for Turing. The long steps run in `steps.py`, each in a process of its own."""

import json
import os
import selectors
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from backends.commands import HEARTBEAT_SECONDS, Progress
from backends.installing import one_at_a_time
from backends.turing import sources, toolchain
from backends.turing.toolchain import EXE, PROJECT, Toolchain
from harness.core.environment import is_offline
from harness.core.errors import BackendError

_OWN_JULIA = f"To use a Julia and a project that you have, set {EXE} and {PROJECT}."


def set_up(programs: str | None, progress: Progress) -> None:
    found = toolchain.named()
    with suppress(BackendError):
        found = found or toolchain.remembered()
    if found is None and is_offline():
        raise BackendError(f"Julia cannot be downloaded while WLBENCH_OFFLINE is set. {_OWN_JULIA}")
    with one_at_a_time(toolchain.home(), progress):
        found = found or _install(progress)
        progress(f"Using {found.exe} with the project {found.project}")
        progress("Precompiling Turing and the models, which takes minutes the first time")
        run_step(["precompile", json.dumps(asdict(found)), str(sources.stage(programs))], progress)
        toolchain.remember(found)


def _install(progress: Progress) -> Toolchain:
    project = toolchain.home() / "project"
    try:
        run_step(["install", str(project)], progress)
    except BackendError as error:
        raise BackendError(f"{error}\n{_OWN_JULIA}") from None
    exe = (project / "julia-path.txt").read_text(encoding="utf-8")
    installed = Toolchain(exe, str(project), toolchain.depot())
    installed.check()
    return installed


def run_step(arguments: list[str], progress: Progress) -> None:
    """Pass on what a step prints. If it fails, its last paragraph is the reason."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(p)) for p in sys.path)}
    process = subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", "backends.turing.steps", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
        process_group=0,
    )
    last: deque[str] = deque(maxlen=6)
    with process:
        try:
            for line in _lines(process, progress):
                if line:
                    last.append(line)
                    progress(f"  {line}")
                else:
                    last.clear()
            process.wait()
        finally:
            # Julia's own children are in the group too.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode:
        raise BackendError("\n".join(last) or f"set-up ended with status {process.returncode}")


def _lines(process: "subprocess.Popen[bytes]", progress: Progress) -> Iterator[str]:
    """The output as it comes, with a line of progress in each long silence."""
    assert process.stdout
    began, pending = time.monotonic(), b""
    with selectors.DefaultSelector() as selector:
        selector.register(process.stdout, selectors.EVENT_READ)
        while True:
            if not selector.select(HEARTBEAT_SECONDS):
                progress(f"  still working ({time.monotonic() - began:.0f} s)")
                continue
            more = os.read(process.stdout.fileno(), 65536)
            *lines, pending = (pending + more).split(b"\n")
            lines += [pending] if pending and not more else []
            yield from (line.decode(errors="replace").rstrip()[:300] for line in lines)
            if not more:
                return
