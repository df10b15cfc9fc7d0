import subprocess
import sys
from types import SimpleNamespace

import pytest

from harness.execution import usage

# Waits for a line, spends CPU time in a child that holds 200 MB, and waits again.
CHILD = """
import time
held = b"x" * 200_000_000
while time.process_time() < 0.4: pass
print(); input()
"""
PARENT = f"""
import subprocess, sys
input(); subprocess.run([sys.executable, "-uc", {CHILD!r}])
print(); input()
"""


def test_the_childrens_cpu_and_memory_count_after_they_end():
    command = [sys.executable, "-uc", PARENT]
    with subprocess.Popen(command, stdin=-1, stdout=-1, bufsize=0) as worker:
        meter = usage.Meter(worker.pid)
        for _ in range(2):
            worker.stdin.write(b"\n")
            worker.stdout.readline()
            meter.poll()
        cpu, _ = meter.finish(1)
        worker.stdin.write(b"\n")
    assert 0.38 < cpu < 2 and 200 < meter.peak_megabytes < 300


@pytest.mark.parametrize(
    ("allowed", "busy", "load"), [(2, 8, 0), (2, 18, 0.5), (8, 68, 0), (8, 78, 0.5), (2, 8.03, 0)]
)
def test_other_work_counts_only_where_it_leaves_too_few_cores(monkeypatch, allowed, busy, load):
    clocks = iter([(0, 0, 0, 0), (10, 7, 1, busy)])
    monkeypatch.setattr(usage, "allowed_cores", lambda: list(range(allowed)))
    monkeypatch.setattr(usage.Meter, "_clocks", lambda self: next(clocks))
    monkeypatch.setattr(usage.psutil, "Process", lambda pid: SimpleNamespace())
    monkeypatch.setattr(usage.Meter, "poll", lambda self: None)
    assert usage.Meter(0).finish(2) == (7, load)
