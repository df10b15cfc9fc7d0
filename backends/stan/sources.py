"""A Stan program's text, and the files that it comes from."""

import re
from dataclasses import dataclass
from pathlib import Path

_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+(?:"([^"]+)"|<([^>]+)>|(\S+))""", re.MULTILINE)
_COMMENT = re.compile(r"//[^\n]*|#[^\n]*|/\*.*?\*/", re.DOTALL)
_PARAMETERS = re.compile(r"(?:^|\})\s*parameters\s*\{([^}]*)\}")


@dataclass(frozen=True)
class Source:
    """A program's text with its `#include` lines filled in, and the files that it came from."""

    text: str
    files: tuple[Path, ...]

    @classmethod
    def read(cls, path: Path, within: tuple[Path, ...] = ()) -> "Source":
        files = [path]
        chain = (*within, path)

        def fill(match: re.Match[str]) -> str:
            included = (chain[0].parent / "".join(match.groups(""))).resolve()
            if included in chain or not included.is_file():
                return match[0]  # The compiler will say what is wrong with it.
            source = cls.read(included, chain)
            files.extend(source.files)
            return source.text

        text = _INCLUDE.sub(fill, path.read_text(encoding="utf-8-sig", errors="replace"))
        return cls(text, tuple(files))

    @property
    def parameters(self) -> list[str]:
        """The names that the parameters block declares, in its order."""
        return [name for each in self._declarations() for name in _names(each)]

    @property
    def containers(self) -> list[str]:
        """Those that it declares as arrays, vectors or matrices."""
        return [name for each in self._declarations() if "[" in each for name in _names(each)]

    def _declarations(self) -> list[str]:
        block = _PARAMETERS.search(_COMMENT.sub("", self.text))
        return re.sub(r"<[^>]*>", " ", block[1] if block else "").split(";")


def _names(declaration: str) -> list[str]:
    return re.findall(r"(\w+)\s*(?:,|$)", re.sub(r"\[.*\]", " ", declaration, flags=re.S))
