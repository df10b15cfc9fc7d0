"""Runs the long commands of a build."""

import os
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from harness.core.errors import BackendError

Progress = Callable[[str], None]
HEARTBEAT_SECONDS = 20


def run(
    command: Sequence[str | Path],
    folder: Path,
    progress: Progress | None = None,
    variables: dict[str, str] | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run to the end, with a line of progress now and then so that a wait is not a hang."""
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | (variables or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise BackendError(f"could not run {command[0]}: {error}") from error
    with process:
        waited = 0
        try:
            while True:
                try:
                    output, errors = process.communicate(timeout=HEARTBEAT_SECONDS)
                    return subprocess.CompletedProcess(command, process.returncode, output, errors)
                except subprocess.TimeoutExpired:
                    waited += HEARTBEAT_SECONDS
                    if progress:
                        progress(f"  still working ({waited} s)")
        finally:
            # Unlike a kill, this lets make stop its compilers and delete their partial output.
            process.terminate()


def last_lines(text: str, count: int = 12) -> str:
    lines = [line[:300] for line in text.splitlines() if line.strip()]
    return "\n".join(lines[-count:])
