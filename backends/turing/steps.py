"""The two long steps of set-up. Each changes its process for good, so each gets a new one."""

import json
import os
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from backends.installing import why_unreachable
from backends.turing import sources
from backends.turing.toolchain import Toolchain
from harness.core.errors import BackendError

STALL_SECONDS = 30.0
JULIA_RELEASES_URL = "https://julialang-s3.julialang.org/bin/versions.json"


def install(project: Path) -> None:
    """Julia, unless a suitable one is on the PATH, and the packages, through juliapkg."""
    os.environ["PYTHON_JULIAPKG_PROJECT"] = str(project)
    os.environ["PYTHON_JULIAPKG_OFFLINE"] = "no"
    os.environ["JULIA_CONDAPKG_BACKEND"] = "Null"
    socket.setdefaulttimeout(STALL_SECONDS)  # juliapkg's downloads have no limit of their own.
    import juliapkg

    mirror = os.environ.get("JULIA_PKG_SERVER", "").rstrip("/")
    if mirror:
        probe(f"{mirror}/registries" if "://" in mirror else f"https://{mirror}/registries")
    else:
        probe(JULIA_RELEASES_URL)
    state_requirements()
    try:
        juliapkg.resolve(force=True)
        (project / "julia-path.txt").write_text(juliapkg.executable(), encoding="utf-8")
    except subprocess.CalledProcessError:
        raise BackendError("Julia could not install the packages: its reason is above.") from None
    except Exception as error:  # juliapkg raises plain Exceptions.
        raise BackendError(f"juliapkg could not install Julia: {error}") from None


def state_requirements() -> None:
    """Ours and juliacall's alone: juliapkg would merge those of every installed package."""
    import juliapkg

    ours = sources.project()
    # Only the series of Julia on which the models have run.
    juliapkg.require_julia(f"~{ours['compat']['julia']}")
    juliapkg.add("Turing", ours["deps"]["Turing"], version=ours["compat"]["Turing"])
    juliacall = find_spec("juliacall")
    assert juliacall and juliacall.origin
    files = [juliapkg.deps.cur_deps_file(), str(Path(juliacall.origin).with_name("juliapkg.json"))]
    # juliapkg has no setting for this, so pyproject.toml holds it to one release.
    juliapkg.deps.deps_files = lambda: files


def probe(url: str) -> None:
    if reason := why_unreachable(url):
        host = urlsplit(url).hostname
        raise BackendError(f"Julia cannot be downloaded: {host} is unreachable ({reason}).")


def precompile(toolchain: Toolchain, folder: Path) -> None:
    """Do what a worker does, so that a worker finds it done, and is known to start."""
    from backends.turing.session import Session

    session = Session(toolchain, folder, threads=1)
    print("Turing is loaded. Now the models.")
    session.load()


def main(step: str, *arguments: str) -> None:
    try:
        if step == "install":
            install(Path(arguments[0]))
        else:
            precompile(Toolchain(**json.loads(arguments[0])), Path(arguments[1]))
    except BackendError as error:
        sys.exit(f"\n{error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
