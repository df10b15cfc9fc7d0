"""The one place that reads a user's file. Its content decides the format, not its name."""

import gzip
import io
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from harness.core.errors import InputError, require
from harness.tables.cells import Name
from harness.tables.encodings import decode
from harness.tables.formats.delimited import SEPARATORS, read_delimited
from harness.tables.formats.excel import xls_sheets, xlsx_sheets
from harness.tables.formats.opendocument import ods_sheets
from harness.tables.formats.parquet import read_parquet
from harness.tables.formats.readstat import read_statistical
from harness.tables.formats.sdf import read_sdf
from harness.tables.formats.sheets import table_from_sheets
from harness.tables.formats.signatures import READABLE, binary_format, text_format
from harness.tables.formats.weka import read_arff
from harness.tables.limits import MAX_BYTES
from harness.tables.numbers import Mark
from harness.tables.table import Table

_DECIMALS: dict[str | None, Mark] = {"point": ".", "comma": ","}
_WORKBOOKS = {"xlsx": xlsx_sheets, "xls": xls_sheets, "ods": ods_sheets}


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
            self.header_row is None or self.header_row >= 0,
            f"dataset.header_row must be 0 (no header) or more, not {self.header_row}",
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
    kind = binary_format(content, source)
    require(
        dialect.sheet is None or kind in _WORKBOOKS,
        f"dataset.sheet is set, but {source} is not a workbook",
    )
    if kind is None:
        table = _read_text(content, source, dialect, expected)
    else:
        with _library_errors(source, kind):
            table = _read_binary(content, source, kind, dialect, expected)
    return replace(table, decimal=_DECIMALS.get(dialect.decimal))


def _read_binary(
    content: bytes, source: str, kind: str, dialect: Dialect, expected: Sequence[str]
) -> Table:
    if kind in _WORKBOOKS:
        sheets = _WORKBOOKS[kind](content, source)
        return table_from_sheets(sheets, source, expected, dialect.sheet, dialect.header_row)
    if kind == "parquet":
        return read_parquet(content, source)
    return read_statistical(content, source, kind, dialect.encoding)


def _read_text(content: bytes, source: str, dialect: Dialect, expected: Sequence[str]) -> Table:
    text, encoding, doubts = decode(content, source, dialect.encoding, expected)
    if (kind := text_format(text, source)) == "delimited":
        table = read_delimited(text, source, expected, dialect.separator, dialect.header_row)
    else:
        with _library_errors(source, kind):
            table = (read_arff if kind == "arff" else read_sdf)(text, source)
    notes = (" ".join([f"Encoding: {encoding}.", *table.notes[:1]]), *table.notes[1:])
    return replace(table, notes=notes, warnings=(*doubts, *table.warnings))


@contextmanager
def _library_errors(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and so on, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds of error for a damaged file
        raise InputError(
            f"{source} cannot be read as {READABLE[kind]} ({str(error) or type(error).__name__}). "
            "If it has a password or comes from another program, save it as .xlsx or CSV."
        ) from error


def gunzip(content: bytes, source: str) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file: {error}") from error


def _too_large(source: str) -> str:
    return f"{source} is larger than the limit of {MAX_BYTES // 10**6} MB"
