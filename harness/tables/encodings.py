"""From bytes to text: the encoding that a file marks, else the likeliest code page."""

import codecs
import re
from collections.abc import Sequence
from typing import NamedTuple

from harness.core.errors import InputError
from harness.tables.cells import key, quoted
from harness.tables.formats.signatures import refuse_binary

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The first that fits as well as any other is taken.
_CODE_PAGES = (
    "cp1252",
    "mac_roman",
    "cp850",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "latin-1",
)
_USUAL = frozenset("äöüßéèêëàâáãåæçíîïñóôõøúùûÄÖÜÉÅØµ°±²³€£–’\xa0")
_STRAY = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    encoding: str
    warnings: tuple[str, ...] = ()


def decode(content: bytes, source: str, encoding: str | None, expected: Sequence[str]) -> Decoded:
    """`expected` holds column names, which tell code pages apart if they have accents."""
    if declared := encoding or _marked(content):
        try:
            return Decoded(content.decode(declared), declared)
        except UnicodeError as error:
            if not encoding and not content.startswith(tuple(mark for mark, _ in _MARKS)):
                refuse_binary(source)
            raise InputError(
                f"{source} is not valid {declared}: {error}. Set dataset.encoding."
            ) from error
    try:
        return Decoded(content.decode(), "utf-8")
    except UnicodeDecodeError:
        pass
    if _is_mostly_utf8(content):
        text = _STRAY.sub(_from_cp1252, content.decode(errors="surrogateescape"))
        warning = f"{source} has stray bytes, which were read as cp1252. Check dataset.encoding."
        return Decoded(text, "utf-8", (warning,))
    texts = {}
    for candidate in _CODE_PAGES:
        try:
            texts[candidate] = content.decode(candidate)
        except UnicodeDecodeError:
            continue

    def plausibility(candidate: str) -> tuple[int, bool]:
        start = texts[candidate][:50_000]
        folded = key(start)
        named = sum(key(name) in folded for name in expected if not name.isascii())
        return named, all(letter.isascii() or letter in _USUAL for letter in start)

    best = max(texts, key=plausibility)
    example = next(line for line in texts[best].split("\n") if not line.isascii())
    at = next(at for at, letter in enumerate(example) if not letter.isascii())
    warning = (
        f"{source} is not UTF-8, and was read as {best}. If "
        f"{quoted(example[max(0, at - 15) : at + 15].strip())} looks wrong, set dataset.encoding."
    )
    return Decoded(texts[best], best, (warning,))


def _is_mostly_utf8(content: bytes) -> bool:
    """True of a UTF-8 file into which someone pasted a letter from a legacy one."""
    text = content[:1_000_000].decode(errors="surrogateescape")
    stray = len(_STRAY.findall(text))
    return len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray


def _from_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside every digit and separator.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > len(content[:2000]) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
