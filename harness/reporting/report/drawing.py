"""Sheets of panels, as SVG. Every run draws them, so nothing is left to automatic layout."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from harness.core.formats import xml_safe

INK, GREY, FAINT = "#1c2430", "#5d6675", "#e4e7ec"
WIDTH = 11.0  # inches, like every length here
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wlbench",
    "text.parse_math": False,  # A column called `$x$` stays text.
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "xtick.major.pad": 1,
    "ytick.major.pad": 1,
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
}


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dash: Any = "none"

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dash}

    @property
    def points(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": "none"}


# Okabe and Ito's colours. Each has a marker and a dash of its own, so none rests on colour.
STYLES = (
    Style("#0072B2", "o", "-"),
    Style("#D55E00", "s", (0, (4, 1.5))),
    Style("#009E73", "^", (0, (1, 1.2))),
    Style("#CC79A7", "D", (0, (5, 1.2, 1, 1.2))),
    Style("#E69F00", "v", (0, (8, 2))),
    Style("#000000", "P", (0, (3, 1, 1, 1, 1, 1))),
)


@contextmanager
def drawing() -> Iterator[None]:
    """Our settings, whatever the user's matplotlibrc says. Sheets are made inside this."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        # The browser draws the text, and has glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


class Sheet:
    """A title, a legend and a grid of panels. `spare` is room above a row for `row_title`."""

    _BELOW = 0.58  # a panel, for its axis label

    def __init__(
        self,
        title: str,
        subtitle: str,
        legend: Sequence[tuple[str, Style]],
        *,
        shape: tuple[int, int],
        height: float,
        left: float = 0.7,
        gap: float = 0.75,
        spare: float = 0.0,
    ) -> None:
        self.description = f"{title}. {subtitle}"
        labels = [shorten(label, 60) for label, _ in legend]
        across = int(WIDTH / (0.9 + 0.078 * max(map(len, labels), default=0)))
        self._top = 0.65 + 0.22 * math.ceil(len(labels) / across)
        self._above = 0.3 + spare
        self._height, self._left, self._gap = height, left, gap
        self._width = (WIDTH - left - 0.3 - gap * (shape[1] - 1)) / shape[1]
        self._total = self._top + shape[0] * (self._above + height + self._BELOW)
        self._figure = figure = Figure((WIDTH, self._total))
        figure.text(*self._at(0.15, 0.28), shorten(title, 110), size=11, weight="bold")
        figure.text(*self._at(0.15, 0.5), shorten(subtitle, 150), color=GREY)
        if legend:
            figure.legend(
                [Line2D([], [], marker=style.marker, **style.line) for _, style in legend],
                labels,
                loc="upper left",
                bbox_to_anchor=self._at(0.05, 0.55),
                ncols=across if len(labels) > across else len(labels),
                frameon=False,
                handlelength=1 if all(style.dash == "none" for _, style in legend) else 3.2,
            )

    def panel(self, row: int, column: int, title: str, x: str = "", y: str = "") -> Axes:
        bottom = self._top + (row + 1) * (self._above + self._height) + row * self._BELOW
        corner = self._at(self._left + column * (self._width + self._gap), bottom)
        axes = self._figure.add_axes((*corner, self._width / WIDTH, self._height / self._total))
        axes.set_title(shorten(title, int(self._width * 14)))
        axes.set(xlabel=x, ylabel=y)
        axes.xaxis.set_label_coords(0.5, -0.25 / self._height)
        axes.yaxis.set_label_coords(-0.42 / self._width, 0.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        return axes

    def row_title(self, row: int, text: str) -> None:
        """A line above the titles of a row's panels."""
        down = self._top + row * (self._above + self._height + self._BELOW) + 0.2
        self._figure.text(*self._at(0.15, down), shorten(text, 120), weight="bold")

    def svg(self) -> str:
        content = io.StringIO()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        FigureCanvasSVG(self._figure).print_svg(content, metadata=blank)
        return xml_safe("<svg" + content.getvalue().partition("<svg")[2])

    def _at(self, right: float, down: float) -> tuple[float, float]:
        return right / WIDTH, 1 - down / self._total


# What would draw a sheet, so that a page can choose how many to draw.
Drawer = Callable[[], Sheet]


def segments(axes: Axes, x: Any, y: Any, colour: str, width: float) -> None:
    """`x` and `y` each hold starts and ends. One broken line is far quicker than many lines."""
    ends = np.broadcast_arrays(*x, *y, np.nan)
    across, up = (np.column_stack([*pair, ends[4]]).ravel() for pair in (ends[:2], ends[2:4]))
    axes.plot(across, up, color=colour, linewidth=width, solid_capstyle="butt")


def guide(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """A reference line across the panel."""
    draw, at = (axes.axhline, y) if x is None else (axes.axvline, x)
    draw(at or 0, color=GREY, linewidth=0.8, linestyle=(0, (4, 3)), zorder=1)


def shorten(text: str, limit: int) -> str:
    """One line. The middle goes, since names that are alike differ at either end."""
    text = " ".join(text.split())
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"
