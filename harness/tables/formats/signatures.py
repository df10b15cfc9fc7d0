"""Which format a file has, by its first bytes. The name of a file often misleads."""

import io
import re
import zipfile
from contextlib import suppress
from pathlib import PurePath
from typing import NoReturn

from harness.core.errors import InputError

READABLE = {
    "xlsx": "an Excel workbook",
    "xls": "an Excel workbook",
    "ods": "an OpenDocument spreadsheet",
    "parquet": "Parquet",
    "sav": "an SPSS file",
    "por": "an SPSS portable file",
    "dta": "a Stata file",
    "xport": "a SAS transport file",
    "sas7bdat": "a SAS file",
    "arff": "an ARFF file",
    "sdf": "an SD file",
    "delimited": "delimited text",
}
# A signature gives a key of READABLE, or else what to call the file in the refusal.
_BYTES = {
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1[\x00-\x08\x15]": "parquet",
    rb"\$FL[23]@": "sav",
    rb".{40}ASCII SPSS PORT FILE": "por",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "dta",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\x00{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue of formats",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"(RD[XA][23]\n)?[XB]\n\x00\x00\x00[\x02\x03]": "an R data file (.rds or .RData)",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"ARROW1\x00|FEA1\x00": "an Arrow or Feather file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"\x00\x01\x00\x00Standard (Jet|ACE) DB": "an Access database",
    rb"PCFFGRA4": "a GraphPad Prism file",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"BZh\d1AY&SY": "a bzip2 archive",
    rb"\xfd7zXZ\x00": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
}
_ZIP_MEMBERS = {
    r"xl/workbook\.bin": "a binary Excel workbook (.xlsb)",
    r"xl/": "xlsx",
    r"word/": "a Word document",
    r"ppt/": "a PowerPoint presentation",
    r"Index/.*\.iwa": "an Apple Numbers file",
    r".*\.npy$": "a file of NumPy arrays",
}
_TEXT = {
    r"(?:\s*+%.*+\n)*+\s*+@relation\s": "arff",
    r"(?:.*\n){3}[ \d]{6}.*V[23]000\s": "sdf",
    r"\s*(<!doctype|<html|<table)": "a web page",
    r"\s*<\?xml": "an XML document",
    r"\s*\{\\rtf": "an RTF document",
    r"\s*(\[\s*\{|\{\s*\")": "JSON",
}
_CONTROLS = re.compile(r"[\x01-\x06]")


def binary_format(content: bytes, source: str) -> str | None:
    """A key of READABLE, or None if the file may be text."""
    if content.startswith(b"PK\x03\x04"):
        return _readable(_zip_format(content), source)
    found = (name for signature, name in _BYTES.items() if re.match(signature, content, re.DOTALL))
    return _readable(name, source) if (name := next(found, None)) else None


def text_format(text: str, source: str) -> str:
    start = text[:1_000_000].removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if _CONTROLS.search(start[:10_000]):
        refuse_binary(source)
    found = (name for signature, name in _TEXT.items() if re.match(signature, start, re.IGNORECASE))
    return _readable(next(found, "delimited"), source)


def refuse_binary(source: str) -> NoReturn:
    suffix = PurePath(source).suffix
    _refuse(f"a binary {suffix} file" if suffix else "a binary file", source)


def _zip_format(content: bytes) -> str:
    with suppress(zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        if "content.xml" in names:
            is_other = re.search(rb"opendocument\.(text|presentation|graphics)", content[:200])
            return "an OpenDocument text or presentation" if is_other else "ods"
        for member, name in _ZIP_MEMBERS.items():
            if any(re.match(member, one) for one in names):
                return name
        return "xlsx" if "[Content_Types].xml" in names else "a ZIP archive"
    return "ods" if b"opendocument" in content[:200] else "xlsx"  # whose reader names the damage


def _readable(name: str, source: str) -> str:
    return name if name in READABLE else _refuse(name, source)


def _refuse(name: str, source: str) -> NoReturn:
    advice = "Unpack it first" if name.endswith("archive") else "Save the table as CSV or .xlsx"
    raise InputError(f"{source} is {name}, which wlbench cannot read. {advice}.")
