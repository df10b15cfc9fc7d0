"""The files in a sweep's output folder."""

import tempfile
from contextlib import suppress
from pathlib import Path

from harness.analysis.sweep import Sweep
from harness.core.errors import InputError, StorageError
from harness.core.files import digest, write_atomically
from harness.core.formats import to_json
from harness.reporting.spreadsheets import all_rows_table, cell_table, replicate_table, to_csv

_ROW_AXES = ("dataset", "weighting", "backend", "validation", "threshold")
_FIGURES = "figures"
_SIGNATURE = "<!-- wlbench "


def prepare_output(folder: Path) -> Path:
    """Find out before sampling that the results will have somewhere to go."""
    folder = folder.expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        kind = StorageError if "space" in str(error.strerror) else InputError
        raise kind(f"cannot write to the output folder {folder}: {error.strerror}") from None
    return folder


def write_outputs(sweep: Sweep, folder: Path) -> list[Path]:
    """Returns the files that it wrote. Others in the folder are the user's, and are left alone."""
    axes = list(dict.fromkeys([*_ROW_AXES, *sweep.axes]))
    files = {
        "results.json": to_json(sweep.to_dict()),
        "cells.csv": to_csv(cell_table(sweep.cells)),
        "predictions.csv": to_csv(all_rows_table(sweep.scored, axes)) if sweep.scored else "",
    }
    if sweep.is_replicated:
        del files["predictions.csv"]
        files["replicates.csv"] = to_csv(replicate_table(sweep.cells))
    # The numbers go first, so that no fault in a figure can lose them.
    written = write_files(folder, files)
    from harness.reporting.report.build import build_report  # matplotlib is slow to import

    report = build_report(sweep)
    figures = {f"{_FIGURES}/{p.name}": _signed(p.name, p.svg) for p in report.pictures}
    written += write_files(folder, {"report.html": report.html, **figures})
    for path in set((folder / _FIGURES).glob("*.svg")) - set(written):
        _remove_if_ours(path)
    return written


def write_files(folder: Path, files: dict[str, str]) -> list[Path]:
    try:
        for name, content in files.items():
            write_atomically(folder / name, content)
    except OSError as error:
        raise StorageError(
            f"cannot write to {folder}: {error.strerror}. Finished fits are kept: mend that, "
            "and run the same command again."
        ) from error
    return [folder / name for name in files]


def _signed(name: str, svg: str) -> str:
    """The signature covers the name and the content: a figure renamed or edited is the user's."""
    return f"{svg}{_SIGNATURE}{digest(name, svg.encode())[:16]} -->\n"


def _remove_if_ours(path: Path) -> None:
    with suppress(OSError, UnicodeError):
        content = path.read_bytes().decode()
        if content == _signed(path.name, content.rpartition(_SIGNATURE)[0]):
            path.unlink()
