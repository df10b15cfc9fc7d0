"""Machines unlike ours: another platform, or a user's modules with the names of ours."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harness.core.errors import BackendError
from harness.execution.worker import Worker

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("command", ["run", "setup", "doctor", "check", "reproduce"])
def test_windows_is_told_of_wsl_before_any_work(wlbench, monkeypatch, command):
    monkeypatch.setattr("harness.execution.worker.sys", type("Windows", (), {"platform": "win32"}))
    done = wlbench(command)
    assert (done.status, done.out, done.err.count("\n")) == (1, "", 1) and "WSL" in done.err
    with pytest.raises(BackendError, match="WSL"):
        Worker(None)


@pytest.mark.parametrize("name", ["harness.py", "backends/__init__.py", "backends.py"])
def test_a_users_module_that_hides_ours_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    (tmp_path / "fit.py").write_text("import wlbench; wlbench.get_backend('stanli')")
    command, environment = [sys.executable, tmp_path / "fit.py"], {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert f"your {tmp_path / name} hides wlbench's own" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("pretend", "advice"),
    [
        ("sys.version_info = (3, 10)", "Python 3.11 to 3.14"),
        ("sys.version_info = (3, 15)", "Python 3.11 to 3.14"),
        ("sys.platform = 'darwin'; platform.machine = lambda: 'x86_64'", "Intel Mac"),
        ("sys.platform = 'win32'", "WSL"),
        ("sys.platform = 'linux'; platform.libc_ver = lambda: ('glibc', '2.17')", "glibc 2.28"),
        ("sys.platform = 'linux'; platform.libc_ver = lambda: ('', '')", "glibc 2.28"),
    ],
)
def test_make_says_where_the_pins_cannot_be_installed(pretend, advice):
    def outcome(lines):
        script = f"import platform, sys; {lines}\n" + (ROOT / ".ci/supported.py").read_text()
        return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert outcome("pass").returncode == 0
    done = outcome(pretend)
    assert done.returncode == 1 and advice in done.stderr and done.stderr.count("\n") == 1
