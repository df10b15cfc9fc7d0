"""Compiles Stan programs into the user's cache, once for each text and toolchain."""

import os
import platform
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from backends.commands import Progress, last_lines
from backends.stan.sources import Source
from backends.stan.toolchain import CmdStan, make, why_cannot_compile
from harness.core.environment import user_cache
from harness.core.errors import BackendError
from harness.core.files import digest, replacing

# What Clang says of a precompiled header that it cannot use.
_STALE_HEADER = re.compile(r"error: .*(\.gch\b|\bPCH\b|AST file|precompiled)")
_HEADER_RULE = "wlbench-header: $(PRECOMPILED_MODEL_HEADER)\n"


def executable(cmdstan: CmdStan, program: Path) -> Path:
    """Where this program's executable is, or will be once it is compiled."""
    return _cached(cmdstan, program, Source.read(program).text)


def compile_programs(
    cmdstan: CmdStan, programs: Sequence[Path], progress: Progress | None = None
) -> list[Path]:
    """Each program's executable. Those that are missing are compiled side by side."""
    from filelock import FileLock

    texts = {program: Source.read(program).text for program in programs}
    targets = {program: _cached(cmdstan, program, text) for program, text in texts.items()}
    with ExitStack() as held:
        locks = [path.with_suffix(".lock") for path in targets.values() if not path.is_file()]
        if locks and not any((cmdstan.path / "src" / "cmdstan").glob("main*.o")):
            # make will first build the parts that all programs share.
            locks.append(locks[0].with_name("toolchain.lock"))
        for lock in sorted(locks):
            lock.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(lock))
        missing = {path: text for path, text in texts.items() if not targets[path].is_file()}
        if missing:
            _build(cmdstan, missing, targets, progress)
    return list(targets.values())


def _cached(cmdstan: CmdStan, program: Path, text: str) -> Path:
    local = cmdstan.path / "make" / "local"
    settings = local.read_bytes() if local.is_file() else b""
    # The path counts, because an executable loads TBB from the CmdStan that built it.
    key = digest(text, str(cmdstan.path), cmdstan.release, settings, platform.machine())
    return user_cache() / "stan" / f"{program.stem}-{key[:20]}"


def _build(
    cmdstan: CmdStan, texts: dict[Path, str], targets: dict[Path, Path], progress: Progress | None
) -> None:
    if reason := why_cannot_compile():
        raise BackendError(reason)
    if progress:
        progress(f"Compiling {' and '.join(path.name for path in texts)} (under a minute)")
    with tempfile.TemporaryDirectory(prefix="wlbench-stan-", dir=_plain_scratch()) as scratch:
        built = {program: Path(scratch, program.stem) for program in texts}
        for program, text in texts.items():
            Path(scratch, program.name).write_text(text, encoding="utf-8")
        goals = [path.as_posix() for path in built.values()]
        done = _make_programs(cmdstan, goals, Path(scratch), progress)
        failed = [str(program) for program, path in built.items() if not path.is_file()]
        if failed or done.returncode:
            message = _compiler_message(done.stderr.replace(scratch + os.sep, ""))
            raise BackendError(f"{' and '.join(failed) or 'Stan'} failed to compile:\n{message}")
        for program, path in built.items():
            with replacing(targets[program]) as copy:
                shutil.copy(path, copy)


def _make_programs(
    cmdstan: CmdStan, goals: list[str], scratch: Path, progress: Progress | None
) -> subprocess.CompletedProcess[str]:
    """Clang's precompiled header holds absolute paths and the compiler's version.

    So it is made again once CmdStan has moved, as it does in set-up, or the compiler has changed.
    """
    from filelock import FileLock

    attempt = partial(make, ["--keep-going", *goals], cmdstan.path, progress)
    if not _STALE_HEADER.search((done := attempt()).stderr):
        return done
    with FileLock(cmdstan.path / "wlbench-header.lock"):
        if not _STALE_HEADER.search((done := attempt()).stderr):  # Another job has mended it.
            return done
        if progress:
            progress("Precompiling Stan's header for this folder and compiler")
        for header in list((cmdstan.path / "stan/src/stan/model").rglob("*.gch")):
            if header.is_file():
                header.unlink()
        # On its own first, since newer makefiles would compile a program beside it.
        (rule := scratch / "header.mk").write_text(_HEADER_RULE)
        done = make(["-f", "makefile", "-f", str(rule), "wlbench-header"], cmdstan.path, progress)
        return done if done.returncode else attempt()


def _plain_scratch() -> str:
    """A temporary folder that make can name: it splits a target at spaces and colons."""
    usual = tempfile.gettempdir()
    candidates = (usual, "/tmp", "/var/tmp")
    plain = (path for path in candidates if re.fullmatch(r"[\w/.-]+", path, re.ASCII))
    return next((path for path in plain if os.access(path, os.W_OK)), usual)


def _compiler_message(errors: str) -> str:
    lines = [line for line in errors.splitlines() if not re.match(r"\S*make(\[\d+\])?: ", line)]
    # A C++ compiler buries its errors in pages of notes. Stan's own compiler is brief.
    return last_lines(
        "\n".join([line for line in lines if " error: " in line] or lines) or errors, 20
    )
