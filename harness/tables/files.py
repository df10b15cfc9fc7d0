"""The one place that reads a user's file. Its content decides the format, not its name."""

import gzip
import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from harness.core.errors import InputError, require
from harness.tables.cells import Name
from harness.tables.delimited import SEPARATORS, read_delimited
from harness.tables.encodings import decode
from harness.tables.frames import table_from_frame
from harness.tables.limits import MAX_BYTES, check_size
from harness.tables.numbers import Mark
from harness.tables.table import Table
from harness.tables.workbooks import read_workbook

_DECIMALS: dict[str | None, Mark] = {"point": ".", "comma": ","}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How a file is written. Whatever is None is detected."""

    sheet: Name | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        require(
            self.header_row is None or self.header_row >= 1,
            f"dataset.header_row counts from 1, so it cannot be {self.header_row}",
        )
        require(
            self.separator in (None, *SEPARATORS)
            or (len(self.separator or "") == 1 and self.separator not in ('"', "\n", "\r")),
            f"dataset.separator must be {', '.join(SEPARATORS)} or one character, "
            f"not {self.separator!r}",
        )
        require(
            self.decimal in (None, *_DECIMALS),
            f"dataset.decimal must be point or comma, not {self.decimal!r}",
        )
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"dataset.encoding {self.encoding!r} is unknown. Try utf-8, cp1252 or cp1250."
            ) from None


def read_table(path: str | Path, dialect: Dialect, expected: Sequence[str]) -> Table:
    """`expected` holds the names of columns that are needed, which help to find the header."""
    try:
        with Path(path).expanduser().open("rb") as file:
            is_small = not file.seekable() or Path(file.name).stat().st_size <= MAX_BYTES
            require(is_small, _too_large(str(path)))
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from error
    return parse_table(content, str(path), dialect, expected)


def parse_table(content: bytes, source: str, dialect: Dialect, expected: Sequence[str]) -> Table:
    if content.startswith(b"\x1f\x8b"):
        content = gunzip(content, source)
    require(len(content) <= MAX_BYTES, _too_large(source))
    if content.startswith(_WORKBOOKS):
        table = read_workbook(content, source, expected, dialect.sheet, dialect.header_row)
    elif content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
        table = _read_parquet(content, source)
    else:
        require(dialect.sheet is None, f"dataset.sheet is set, but {source} is not a workbook")
        text, encoding, warnings = decode(content, source, dialect.encoding, expected)
        table = read_delimited(text, source, expected, dialect.separator, dialect.header_row)
        notes = (f"Encoding: {encoding}. {table.notes[0]}", *table.notes[1:])
        table = replace(table, notes=notes, warnings=(*warnings, *table.warnings))
    return replace(table, decimal=_DECIMALS.get(dialect.decimal))


def gunzip(content: bytes, source: str) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file: {error}") from error


def _too_large(source: str) -> str:
    return f"{source} is larger than the limit of {MAX_BYTES // 10**6} MB"


def _read_parquet(content: bytes, source: str) -> Table:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        check_size(source, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from error
    # An index that pandas stored under a name is a column like any other.
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return table_from_frame(frame.reset_index(named) if named else frame, source)
