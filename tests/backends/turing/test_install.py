"""Finding, installing and remembering Julia, on stand-in files. No Julia runs here."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version
from pathlib import Path
from shutil import copytree

import pytest

from backends.turing import TuringBackend, install, sources, steps, toolchain
from backends.turing.session import Session, load_failure, shorten
from backends.turing.toolchain import EXE, PROJECT
from harness.core.environment import bundled, user_cache
from harness.core.errors import BackendError, InputError
from harness.core.sampler import Sampler
from harness.execution.runner import Runner, backend_identity
from tests.support import small_problem


@pytest.fixture(autouse=True)
def no_julia(tmp_path, monkeypatch):
    for name in (EXE, PROJECT, "JULIA_DEPOT_PATH", "JULIA_PKG_SERVER"):
        monkeypatch.delenv(name, raising=False)
    for module in (toolchain, sources):
        monkeypatch.setattr(module, "user_cache", lambda: tmp_path / "cache")


def write_manifest(project, **versions):
    versions = {"Turing": "0.46.1", "PythonCall": version("juliacall")} | versions
    entries = [f'[[deps.{name}]]\nversion = "{v}"\n' for name, v in versions.items() if v]
    project.mkdir(parents=True, exist_ok=True)
    (project / "Manifest.toml").write_text("".join(['julia_version = "1.10.9"\n', *entries]))


@pytest.fixture
def exe(tmp_path):
    """A stand-in that leaves a mark if anything runs it."""
    path = tmp_path / "Jülia 1" / "bin" / "julia"
    path.parent.mkdir(parents=True)
    path.write_text('#!/bin/sh\ntouch "$0.ran"\nexit 1\n')
    path.chmod(0o755)
    return path


@pytest.fixture
def project(tmp_path, exe, monkeypatch):
    folder = tmp_path / "my projèct"
    write_manifest(folder)
    monkeypatch.setenv(EXE, str(exe))
    monkeypatch.setenv(PROJECT, str(folder))
    return folder


def test_without_julia_it_gives_the_command():
    assert "`wlbench setup backend=turing`" in TuringBackend().why_unavailable()
    assert TuringBackend().versions() == {"juliacall": version("juliacall")}


def test_questions_start_no_julia_and_import_nothing_heavy(project, exe):
    script = (
        "import sys; from backends.turing import TuringBackend as T\n"
        "assert T().why_unavailable() is None and T().versions() and T().sources()\n"
        "print([name for name in ('juliacall', 'juliapkg', 'numpy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
    assert not exe.with_suffix(".ran").exists()


def test_versions_come_from_the_library_and_its_own_manifest(project, exe):
    assert TuringBackend().versions()["julia"] == "1.10.9"
    (exe.parents[1] / "lib").mkdir()
    (exe.parents[1] / "lib" / "libjulia.so.1.11.2").touch()
    (project / "Manifest.toml").rename(project / "Manifest-v1.11.toml")
    write_manifest(project, Turing="0.40.0")
    assert TuringBackend().versions().items() >= {"julia": "1.11.2", "Turing": "0.46.1"}.items()


@pytest.mark.parametrize(
    ("versions", "message"),
    [
        (
            {"PythonCall": "0.9.3"},
            f"PythonCall 0.9.3, but this juliacall needs PythonCall {version('juliacall')}",
        ),
        ({"Turing": "0.460.0"}, 'run `Pkg.add(name="Turing", version="0.46")`'),
        ({"Turing": None}, "has no Turing"),
    ],
)
def test_a_wrong_version_is_named(project, versions, message):
    write_manifest(project, **versions)
    assert message in TuringBackend().why_unavailable()


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        (EXE, "", f"{PROJECT} is set alone"),
        (EXE, "no-such-julia", "no-such-julia is not a program"),
        (PROJECT, "no-such-project", "no-such-project is not a folder"),
    ],
)
def test_a_wrong_variable_is_named(project, monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    assert message in TuringBackend().why_unavailable()
    with pytest.raises(BackendError, match=message):
        TuringBackend().set_up(print)


def test_set_up_remembers_a_working_julia_and_leaves_its_project_alone(project, exe, monkeypatch):
    ran, before = [], {path: path.read_bytes() for path in project.iterdir()}
    monkeypatch.setattr(install, "run_step", lambda arguments, _: ran.append(arguments[0]))
    monkeypatch.setenv("JULIA_DEPOT_PATH", "depot:")
    TuringBackend().set_up(print)
    for name in (EXE, PROJECT, "JULIA_DEPOT_PATH"):
        monkeypatch.delenv(name)

    assert ran == ["precompile"]
    assert before == {path: path.read_bytes() for path in project.iterdir()}
    assert toolchain.find() == toolchain.Toolchain(str(exe), str(project), f"{Path.cwd()}/depot:")
    exe.unlink()
    assert "is not a program" in TuringBackend().why_unavailable()


def test_a_julia_that_does_not_start_is_not_remembered(project, exe):
    with pytest.raises(BackendError, match="Julia could not load Turing from"):
        TuringBackend().set_up(print)
    assert exe.with_suffix(".ran").exists()
    assert not (toolchain.home() / "toolchain.json").exists()


@pytest.mark.parametrize("record", ["", "[1]", '{"format": 2}', '{"format": 1, "exe": 3}'])
def test_a_damaged_record_asks_for_set_up(record):
    toolchain.home().mkdir(parents=True)
    (toolchain.home() / "toolchain.json").write_text(record)
    assert "`wlbench setup backend=turing`" in TuringBackend().why_unavailable()


def test_offline_set_up_gives_up_before_any_step(monkeypatch):
    monkeypatch.setattr(install, "run_step", lambda *_: pytest.fail("a step ran"))
    with pytest.raises(BackendError, match="WLBENCH_OFFLINE"):
        TuringBackend().set_up(print)


def test_set_up_installs_into_our_own_project(exe, monkeypatch):
    def run_step(arguments, progress):
        if arguments[0] == "install":
            write_manifest(Path(arguments[1]))
            Path(arguments[1], "julia-path.txt").write_text(str(exe), encoding="utf-8")

    monkeypatch.setattr(install, "run_step", run_step)
    monkeypatch.setenv("WLBENCH_OFFLINE", "0")
    TuringBackend().set_up(print)
    assert toolchain.find().project == str(toolchain.home() / "project")


@pytest.fixture
def direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def test_set_up_gives_up_on_a_server_that_refuses(monkeypatch, direct):
    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(403)

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        monkeypatch.setenv("JULIA_PKG_SERVER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WLBENCH_OFFLINE", "0")
        with pytest.raises(BackendError, match=r"^Julia cannot .* unreachable \(Forbidden\)"):
            TuringBackend().set_up(print)


def test_the_probe_gives_up_on_a_silent_server(monkeypatch, direct):
    monkeypatch.setattr("backends.installing.PROBE_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(BackendError, match="unreachable"):
            steps.probe(url)


def test_other_packages_requirements_are_not_installed(tmp_path):
    (tmp_path / "neighbour").mkdir()
    (tmp_path / "neighbour" / "juliapkg.json").write_text('{"julia": "=1.6.0"}')
    script = (
        "import json, juliapkg; from backends.turing.steps import state_requirements\n"
        "state_requirements(); julia, packages = juliapkg.deps.find_requirements()\n"
        "print(json.dumps({'julia': str(julia)} | {p.name: p.version for p in packages}))"
    )
    environment = os.environ | {"PYTHON_JULIAPKG_PROJECT": str(tmp_path / "project")}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    wanted = json.loads(output.splitlines()[-1])
    assert wanted["julia"].startswith("~1.10")
    assert wanted["Turing"] == "^0.46"
    assert wanted["PythonCall"] == f"={version('juliacall')}"


@pytest.mark.parametrize("edited", ["src/models.jl", "src/rows.jl", "src/new.jl", "Project.toml"])
def test_any_edit_of_a_copy_is_staged_and_makes_a_new_fit(tmp_path, edited):
    copy = copytree(bundled("julia"), tmp_path / "my cöpy")
    backend = TuringBackend(programs=str(copy))
    identity, staged = backend_identity(backend), sources.stage(backend.programs)
    assert staged == sources.stage(None)

    with (copy / edited).open("a") as file:
        file.write("# edited\n")
    assert backend_identity(backend) != identity
    assert (sources.stage(backend.programs) / edited).read_text().endswith("# edited\n")
    assert sources.stage(backend.programs) != staged


def test_a_lone_models_file_is_laid_over_ours(tmp_path):
    (tmp_path / "mine").mkdir()
    with pytest.raises(InputError, match=r"neither a \.jl file nor src/models\.jl"):
        TuringBackend(programs=str(tmp_path / "mine"))
    (tmp_path / "mine" / "models.jl").write_text("# mine")
    staged = sources.stage(str(tmp_path / "mine"))
    assert (staged / "src/models.jl").read_text() == "# mine"
    assert (staged / "src/rows.jl").read_text() == (bundled("julia") / "src/rows.jl").read_text()


def test_staging_mends_a_damaged_copy_and_drops_unused_ones():
    staged = sources.stage(None)
    untouched = (staged / "src/rows.jl").stat().st_mtime_ns
    (staged / "src/models.jl").write_text("")
    for name, days in (("old", 15), ("recent", 13)):
        (staged.parent / name).mkdir()
        os.utime(staged.parent / name, (time.time() - days * 86400,) * 2)

    assert sources.stage(None) == staged
    assert "@model" in (staged / "src/models.jl").read_text()
    assert (staged / "src/rows.jl").stat().st_mtime_ns == untouched
    assert [(staged.parent / name).exists() for name in ("old", "recent")] == [False, True]


def test_julia_is_refused_off_the_main_thread(project, exe):
    with ThreadPoolExecutor(1) as pool, pytest.raises(BackendError, match="main one"):
        pool.submit(Session, toolchain.find(), project, 1).result()
    assert not exe.with_suffix(".ran").exists()


def test_julia_is_refused_after_a_fork():
    session = object.__new__(Session)
    session._pid = os.getppid()
    with pytest.raises(BackendError, match="forked"):
        session.apply(print)


def test_julia_messages_are_cut_to_their_cause():
    message = f"MethodError: no f(::{'Dual{' * 500})\n\nClosest candidates are:\n  f(::Int)"
    assert shorten(message) == f"{message[:200]}…"
    output = (
        "ERROR: LoadError: UndefVarError: `x` not defined\nStacktrace:\n [1] top-level scope\n"
        "in expression starting at /a b/src/models.jl:3\nin expression starting at stdin:3"
    )
    assert load_failure(output, Path("/a b")) == "models.jl:3: UndefVarError: `x` not defined"


def test_a_julia_that_is_too_old_for_turing_is_named(project, exe):
    (exe.parents[1] / "lib").mkdir()
    (exe.parents[1] / "lib" / "libjulia.so.1.10.3").touch()
    assert "is Julia 1.10.3, but Turing needs 1.10.8" in TuringBackend().why_unavailable()


def test_a_worker_starts_julia_before_numpy_can_load_the_systems_cpp_library(
    project, tmp_path, monkeypatch
):
    (tmp_path / "juliacall.py").write_text(
        "import sys\nraise Exception(f'NumPy came first: {\"numpy\" in sys.modules}')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    monkeypatch.setattr(toolchain, "user_cache", user_cache)
    toolchain.remember(toolchain.find())
    for name in (EXE, PROJECT):
        monkeypatch.delenv(name)
    with Runner(TuringBackend()) as runner, pytest.raises(BackendError, match="first: False"):
        runner.fit(small_problem(), Sampler())
