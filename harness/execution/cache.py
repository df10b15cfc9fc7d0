"""Finished work on disk, shared safely between processes."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from harness.core.errors import StorageError
from harness.core.files import write_atomically
from harness.core.posterior import Posterior
from harness.execution.sampled import Sampled

FORMAT = 1
_RECORDED = [f.name for f in fields(Sampled) if f.name not in ("posterior", "cached", "netcdf")]


class Cache:
    """Entries are named by a hash of all that decides them. A damaged entry counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / f"v{FORMAT}"

    @contextmanager
    def lock(self, key: str) -> Iterator[None]:
        """Held while a fit is made, so that jobs that need the same fit make it once."""
        lock = FileLock(self.folder / "locks" / key)
        with self.writing():
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def load_fit(self, key: str) -> Sampled | None:
        path = self.folder / f"{key}.nc"
        with suppress(OSError, ValueError, KeyError, TypeError):
            record, draws = json.loads(path.with_suffix(".json").read_bytes()), path.read_bytes()
            if dict(record).get("sha256") == hashlib.sha256(draws).hexdigest():
                known = {name: record[name] for name in _RECORDED}
                return Sampled(**known, posterior=Posterior.load(path), cached=True, netcdf=draws)
        return None

    def save_fit(self, key: str, fit: Sampled) -> Sampled:
        """Returns the fit with its file."""
        draws = fit.posterior.to_netcdf()
        record = {name: getattr(fit, name) for name in _RECORDED}
        record["sha256"] = hashlib.sha256(draws).hexdigest()
        with self.writing():
            write_atomically(self.folder / f"{key}.nc", draws)
            write_atomically(self.folder / f"{key}.json", json.dumps(record))
        return replace(fit, netcdf=draws)

    def load_arrays(self, key: str) -> tuple[dict[str, np.ndarray], Any] | None:
        try:
            # A zip file carries a checksum for each member.
            with np.load(io.BytesIO((self.folder / f"{key}.npz").read_bytes())) as stored:
                arrays = dict(stored)
            return arrays, json.loads(str(arrays.pop("notes")))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save_arrays(self, key: str, arrays: dict[str, Any], notes: object) -> None:
        content = io.BytesIO()
        np.savez(content, notes=json.dumps(notes), **arrays)
        with self.writing():
            write_atomically(self.folder / f"{key}.npz", content.getvalue())

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"cannot write to {self.folder}: {error.strerror or error}. Finished fits are "
                "kept: mend that, and run the same command again."
            ) from error
