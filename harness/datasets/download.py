"""Public data files: from WLBENCH_DATA, else the user's cache, else their pinned location."""

import hashlib
import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path

from harness.core.environment import is_offline, user_cache
from harness.core.errors import InputError, require
from harness.core.files import write_atomically
from harness.tables.files import gunzip

SILENCE_SECONDS = 10
TOTAL_SECONDS = 120
MAX_DOWNLOAD_BYTES = 20_000_000

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class PublicFile:
    """`sha256` is that of the content, after decompression if `url` ends in .gz."""

    name: str
    url: str
    sha256: str

    def content(self) -> bytes:
        if folder := os.environ.get("WLBENCH_DATA"):
            for name in (self.name, self.url.rpartition("/")[2]):
                if (path := Path(folder).expanduser() / name).is_file():
                    return self._checked(_read(path), str(path))
        cached = user_cache() / "data" / self.name
        if cached.is_file() and hashlib.sha256(kept := _read(cached)).hexdigest() == self.sha256:
            return kept
        require(
            not is_offline(),
            f"{self.name} is not in WLBENCH_DATA ({folder or 'not set'}) or the cache, and "
            f"WLBENCH_OFFLINE forbids a download. {self._advice}",
        )
        content = self._checked(self._download(), self.url)
        try:
            write_atomically(cached, content)
        except OSError as error:
            log.warning("Could not keep %s for next time: %s", self.name, error)
        return content

    @property
    def _advice(self) -> str:
        return f"Save {self.url} in a folder, and set WLBENCH_DATA to that folder."

    def _checked(self, content: bytes, origin: str) -> bytes:
        if content.startswith(b"\x1f\x8b"):
            content = gunzip(content, origin)
        if hashlib.sha256(content).hexdigest() == self.sha256:
            return content
        raise InputError(
            f"{origin} is not the published {self.name}: its SHA-256 is "
            f"{hashlib.sha256(content).hexdigest()}, not {self.sha256}. "
            f"{self._advice} For a changed copy, use dataset=file."
        )

    def _download(self) -> bytes:
        from http.client import HTTPException
        from urllib.request import urlopen

        log.info("Downloading %s", self.url)
        deadline = time.monotonic() + TOTAL_SECONDS
        content = bytearray()
        try:
            with urlopen(self.url, timeout=SILENCE_SECONDS) as response:
                while len(content) < MAX_DOWNLOAD_BYTES and (chunk := response.read1(1 << 16)):
                    content += chunk
                    if time.monotonic() > deadline:
                        raise TimeoutError(f"not finished after {TOTAL_SECONDS} s")
        except (OSError, HTTPException) as error:
            raise InputError(f"Could not download {self.name}: {error}. {self._advice}") from error
        return bytes(content)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from error
