import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from harness.core.environment import available_cores

BOTH = "weighting=none,inverse_frequency"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, pids))


def test_each_fault_fails_one_cell_and_all_are_listed(wlbench):
    done = wlbench.run("backend.fault=crash,error", "weighting=inverse_frequency,none")
    cells = done.results["cells"]
    assert done.status == 1
    assert [cell["status"] for cell in cells] == ["failed", "ok", "failed", "ok"]
    assert "killed by SIGKILL" in cells[0]["reason"]
    assert cells[2]["reason"] == "ZeroDivisionError: the fake divided by zero"
    assert done.out.count("\nfailed: ") == 2
    assert len(wlbench.runs("tags.kind = 'cell' AND attributes.status = 'FAILED'")) == 2


@pytest.mark.slow
def test_a_hang_fails_one_cell_at_the_time_limit(wlbench, monkeypatch):
    # Only sampling is held to the short limit, so that a slow machine can still start a worker.
    from harness.execution.worker import Worker

    call = Worker.call
    monkeypatch.setattr(
        Worker,
        "call",
        lambda self, name, *given, limit, watch: call(
            self, name, *given, limit=limit if name == "sample" else None, watch=watch
        ),
    )
    done = wlbench.run("backend.fault=hang", "weighting=inverse_frequency,none", "time_limit=2")
    hung, next_one = done.results["cells"]
    assert (done.status, next_one["status"]) == (1, "ok")
    assert hung["reason"] == "fake passed the time limit of 2 s"
    wait_for(lambda: gone(wlbench.notes("hang")[0][:2]))


@pytest.mark.parametrize(
    ("how", "launcher"),
    [
        pytest.param(signal.SIGINT, "basic", marks=pytest.mark.slow),
        (signal.SIGKILL, "basic"),
        pytest.param(signal.SIGKILL, "joblib", marks=pytest.mark.slow),
    ],
)
def test_an_interrupted_sweep_resumes_and_leaves_nothing_behind(
    wlbench, monkeypatch, how, launcher
):
    sweep = ("backend.fault=hang", BOTH)
    process = wlbench.start(*sweep, f"hydra/launcher={launcher}")
    wait_for(lambda: wlbench.notes("hang") and list(wlbench.home.glob("cache/*/*.npz")))
    family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    process.send_signal(how)
    process.wait()
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert "Traceback" not in process.communicate()[0]
    assert len(family) >= 3 and wait_for(lambda: gone(family))
    assert bool(wlbench.runs("attributes.status = 'RUNNING'")) == (how == signal.SIGKILL)

    monkeypatch.setenv("FAKE_MENDED", "1")
    done = wlbench.run(*sweep)
    assert done.status == 0 and [cell["cached"] for cell in done.results["cells"]] == [True, False]
    assert len(wlbench.notes("fit")) == 2
    assert wlbench.runs("attributes.status = 'RUNNING'") == []
    assert list((wlbench.home / "running").iterdir()) == []


@pytest.mark.slow
def test_a_sweep_outlives_its_mlflow_worker(wlbench):
    process = wlbench.start("backend.fault=hang", "weighting=inverse_frequency,none")
    ((backend, _, _),) = wait_for(lambda: wlbench.notes("hang"))
    children = psutil.Process(process.pid).children()
    (mlflow,) = (c for c in children if c.pid != backend and "-m" in c.cmdline())
    mlflow.kill()
    os.kill(backend, signal.SIGKILL)
    output = process.communicate()[0]
    assert process.returncode == 1 and "the MLflow worker was killed by SIGKILL" in output
    assert [cell["status"] for cell in wlbench.results()["cells"]] == ["failed", "ok"]
    assert wlbench.run("backend.fault=hang", "weighting=none").results["cells"][0]["cached"]
    assert wlbench.runs("attributes.status = 'RUNNING'") == []


def test_a_full_disk_gives_a_message_and_keeps_finished_fits(wlbench, monkeypatch):
    write = Path.write_bytes

    def fill_up(path, content):
        if len(wlbench.notes("fit")) > 1:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_up)
        done = wlbench.run(BOTH)
    assert done.status == 1 and "No space left on device. Finished fits are kept" in done.err
    assert not list(wlbench.home.rglob("*.partial"))
    cells = wlbench.run(BOTH).results["cells"]
    assert [(cell["cached"], bool(cell["run_id"])) for cell in cells] == [
        (True, True),
        (False, True),
    ]


# Fills a disk of its own but for some kilobytes, runs the command, makes room, and runs it again.
ON_A_SMALL_DISK = """
mount -t tmpfs -o size=16m tmpfs disk && cp -r "$WLBENCH_HOME" disk/store || exit 77
export WLBENCH_HOME=disk/store
"$@" weighting=none > /dev/null
cat /dev/zero > disk/filler 2> /dev/null
truncate -s "-${ROOM}K" disk/filler
"$@" weighting=none,inverse_frequency > /dev/null
echo "status $?"
rm disk/filler
"$@" weighting=none,inverse_frequency > /dev/null && cp -r disk/store kept
"""


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 160])
def test_a_disk_that_really_fills_loses_nothing(wlbench, monkeypatch, room):
    own_mounts = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*own_mounts, "true"]).returncode:
        pytest.skip("needs `unshare`, to mount a small disk")
    Path("disk").mkdir()
    monkeypatch.setenv("ROOM", str(room))
    script = [*own_mounts, "sh", "-c", ON_A_SMALL_DISK, "sh", *wlbench.command()]
    done = subprocess.run(script, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip("a small disk cannot be mounted here")
    assert (done.returncode, done.stdout) == (0, "status 1\n"), done.stderr
    assert "No space left on device" in done.stderr and "Traceback" not in done.stderr
    cells = wlbench.results()["cells"]
    assert cells[0]["cached"] and all(cell["run_id"] for cell in cells)
    monkeypatch.setenv("WLBENCH_HOME", "kept")
    assert wlbench.runs("attributes.status = 'RUNNING'") == []


@pytest.mark.parametrize(
    "launcher", ["joblib", pytest.param("submitit_local", marks=pytest.mark.slow)]
)
def test_a_launcher_covers_the_whole_sweep_without_oversubscribing(wlbench, launcher):
    process = wlbench.start("backend=fake,other", "threshold=0.3,0.5", f"hydra/launcher={launcher}")
    output = process.communicate()[0]
    results = wlbench.results()
    assert process.returncode == 0, output
    assert [cell["status"] for cell in results["cells"]] == ["ok"] * 4
    assert [pair["verdict"] for pair in results["agreement"]] == ["agree"]
    assert wlbench.notes("fit") == [[max(1, available_cores() // 2)]] * 2
    assert len(wlbench.runs("tags.kind = 'cell'")) == 4


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_lost_job_fails_its_cells_and_the_rest_finish(wlbench, launcher):
    sweep = ("backend.fault=job", "weighting=none,inverse_frequency", "seed=1,2")
    process = wlbench.start(*sweep, f"hydra/launcher={launcher}")
    output = process.communicate()[0]
    cells = wlbench.results()["cells"]
    assert process.returncode == 1, output
    assert [cell["status"] for cell in cells] == ["ok", "ok", "failed", "failed"]
    assert "its job was lost" in cells[2]["reason"]
