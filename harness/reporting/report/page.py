"""The parts of a page, and its rendering. All text is escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


@dataclass(frozen=True)
class Marked:
    """A table entry with a CSS class, and small print below it."""

    text: str
    tone: str = ""
    detail: str = ""


Entry = str | Marked


@dataclass(frozen=True)
class Table:
    """The first `left` columns are text, and the others numbers."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    left: int = 1
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, and so never from users' text
    description: str
    svg: str

    @property
    def uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()


def render(template: str, **values: Any) -> str:
    """`template` is a path under `harness/reporting`."""
    return _environment().get_template(template).render(version=version("wlbench"), **values)


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("harness.reporting", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
