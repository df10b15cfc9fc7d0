"""From bytes to text: the encoding that a file marks, else the likeliest code page."""

import codecs
from collections.abc import Sequence
from typing import NamedTuple

from harness.core.errors import InputError
from harness.data.cells import key, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHERS = ("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "latin-1")
_USUAL = frozenset("äöüßéèêëàâáãåæçíîïñóôõøúùûÄÖÜÉÅØµ°±²³€£–’\xa0")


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
            raise InputError(
                f"{source} is not valid {declared}: {error}. Set dataset.encoding."
            ) from error
    try:
        return Decoded(content.decode(), "utf-8")
    except UnicodeDecodeError:
        pass
    texts = {}
    for candidate in (*_WESTERN, *_OTHERS):
        try:
            texts[candidate] = content.decode(candidate)
        except UnicodeDecodeError:
            continue

    def plausibility(candidate: str) -> tuple[int, bool, int]:
        start = texts[candidate][:50_000]
        folded = key(start)
        named = sum(key(name) in folded for name in expected if not name.isascii())
        return named, candidate in _WESTERN, sum(letter in _USUAL for letter in start)

    best = max(texts, key=plausibility)
    example = next(line for line in texts[best].split("\n") if not line.isascii())
    at = next(at for at, letter in enumerate(example) if not letter.isascii())
    warning = (
        f"{source} is not UTF-8, and was read as {best}. If "
        f"{quoted(example[max(0, at - 15) : at + 15].strip())} looks wrong, set dataset.encoding."
    )
    return Decoded(texts[best], best, (warning,))


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside every digit and separator.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > len(content[:2000]) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
