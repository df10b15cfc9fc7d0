"""Finished work on disk, shared safely between processes."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from harness.core.errors import StorageError
from harness.core.files import write_atomically
from harness.core.posterior import Posterior
from harness.execution.fit import Fit

FORMAT = 1


class Cache:
    """Entries are named by a hash of all that decides them. A damaged entry counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / f"v{FORMAT}"

    @contextmanager
    def lock(self, key: str) -> Iterator[None]:
        """Held while a fit is made, so that jobs that need the same fit make it once."""
        lock = FileLock(self.folder / "locks" / key)
        with self._writing():
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def load_draws(self, key: str) -> bytes | None:
        """The netCDF file as it is, which is much quicker than writing it again."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            draws = (self.folder / f"{key}.nc").read_bytes()
            if self._record(key)["sha256"] == hashlib.sha256(draws).hexdigest():
                return draws
        return None

    def load_fit(self, key: str) -> Fit | None:
        with suppress(OSError, ValueError, TypeError):
            if self.load_draws(key):
                record = {name: v for name, v in self._record(key).items() if name != "sha256"}
                posterior = Posterior.load(self.folder / f"{key}.nc")
                return Fit(**record, posterior=posterior, cached=True)
        return None

    def _record(self, key: str) -> dict[str, Any]:
        return dict(json.loads((self.folder / f"{key}.json").read_bytes()))

    def save_fit(self, key: str, fit: Fit) -> None:
        draws = fit.posterior.to_netcdf()
        names = (field.name for field in fields(fit) if field.name not in ("posterior", "cached"))
        record = {name: getattr(fit, name) for name in names}
        record["sha256"] = hashlib.sha256(draws).hexdigest()
        with self._writing():
            write_atomically(self.folder / f"{key}.nc", draws)
            write_atomically(self.folder / f"{key}.json", json.dumps(record))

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
        with self._writing():
            write_atomically(self.folder / f"{key}.npz", content.getvalue())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"cannot write to {self.folder}: {error.strerror or error}. Finished fits are "
                "kept: mend that, and run the same command again."
            ) from error
