"""The files in a sweep's output folder."""

import tempfile
from pathlib import Path

from harness.core.errors import InputError, StorageError
from harness.core.files import write_atomically
from harness.core.formats import to_json
from harness.reporting.spreadsheets import all_rows_table, cell_table, to_csv
from harness.reporting.sweep import Sweep

_ROW_AXES = ("dataset", "weighting", "backend", "validation", "threshold")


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
        "predictions.csv": to_csv(all_rows_table(sweep.ok, axes)) if sweep.ok else "",
    }
    try:
        for name, content in files.items():
            write_atomically(folder / name, content)
    except OSError as error:
        raise StorageError(
            f"cannot write to {folder}: {error.strerror}. Finished fits are kept: mend that, "
            "and run the same command again."
        ) from error
    return [folder / name for name in files]
