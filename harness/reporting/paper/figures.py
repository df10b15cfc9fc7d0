"""The six panels of each of the paper's two figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from harness.analysis.decisions import Scored
from harness.analysis.metrics import ranked_probability_scores
from harness.core.arrays import Floats, Ints
from harness.reporting import views
from harness.reporting.paper.values import Pair
from harness.reporting.report.drawing import GREY, INK, STYLES, Sheet, Style, guide, segments
from harness.reporting.wording import capital

ARMS = ("Unweighted", "Weighted")
# Colour is for classes, so the two fits go by marker and dash.
_ARM_STYLES = (Style(GREY, "D", (0, (4, 2))), Style(INK, "v", "-"))
_CLASS_STYLES = [Style(style.colour, style.marker) for style in STYLES]
_SWARM_LEVELS = 36


def figure_1(pair: Pair, predictors: pd.DataFrame) -> Sheet:
    """`predictors` has the raw `x1` and `x2` of the rows that `pair` scored."""
    scored, classes = _scored(pair), pair.weighted.data["classes"]
    y = scored[0].y
    sheet = _sheet("Figure 1: simulated data", pair, list(zip(ARMS, _ARM_STYLES, strict=True)))
    for column, (letter, name) in enumerate(zip("AB", ("x1", "x2"), strict=True)):
        axes = sheet.panel(0, column, f"{letter}. Predictor {name} by class", "True class", name)
        _swarm(axes, y, predictors[name].to_numpy(float), classes)
    _estimates(sheet.panel(1, 0, "C. Posterior medians and 95% intervals", "", "Value"), pair)
    _boundaries(sheet.panel(1, 1, "D. Decision boundaries at 0.5", "x1", "x2"), pair, predictors, y)
    for column, (letter, arm, rows) in enumerate(zip("EF", ARMS, scored, strict=True)):
        title = f"{letter}. {arm} predictions, with the threshold"
        axes = sheet.panel(2, column, title, "True class", "Predicted probability")
        _against_thresholds(axes, rows, classes)
    return sheet


def figure_2(pair: Pair) -> Sheet:
    scored, classes = _scored(pair), pair.weighted.data["classes"]
    y = scored[0].y
    sheet = _sheet("Figure 2: drug-induced liver injury", pair, [])
    for column, (letter, arm, rows) in enumerate(zip("AB", ARMS, scored, strict=True)):
        title = f"{letter}. {arm} severity, with the cutpoints"
        _against_thresholds(sheet.panel(0, column, title, "True class", "Severity"), rows, classes)
    spreads = (
        ("C. Posterior median of severity", [rows.severity for rows in scored]),
        ("D. Posterior sd of severity", [rows.severity_sd for rows in scored]),
    )
    for column, (title, (unweighted, weighted)) in enumerate(spreads):
        axes = sheet.panel(1, column, title, ARMS[1], ARMS[0])
        top = max(unweighted.max(), weighted.max())
        axes.plot((0, top), (0, top), color=GREY, linewidth=0.8)
        _by_class(axes, y, weighted, unweighted)
    changes = (
        (
            "E. Change in the true class's probability (up is better)",
            [rows.probabilities[np.arange(len(y)), y] for rows in scored],
        ),
        (
            "F. Change in ranked probability score (down is better)",
            [ranked_probability_scores(y, rows.probabilities) for rows in scored],
        ),
    )
    for column, (title, (unweighted, weighted)) in enumerate(changes):
        axes = sheet.panel(2, column, title, "True class", "Weighted − unweighted")
        guide(axes, y=0)
        _swarm(axes, y, weighted - unweighted, classes)
    return sheet


def _scored(pair: Pair) -> list[Scored]:
    assert pair.unweighted.scored and pair.weighted.scored
    return [pair.unweighted.scored, pair.weighted.scored]


def _sheet(title: str, pair: Pair, more: list[tuple[str, Style]]) -> Sheet:
    cell = pair.weighted
    classes = zip(cell.data["classes"], cell.data["counts"], _CLASS_STYLES, strict=False)
    legend = [(f"Class {name} ({count})", style) for name, count, style in classes]
    about = f"{capital(views.validation_caveat(cell))}. Fitted by {cell.backend}."
    return Sheet(title, about, legend + more, shape=(3, 2), height=2.9, left=0.85, gap=0.95)


def _estimates(axes: Axes, pair: Pair) -> None:
    names = list(pair.weighted.parameters)
    guide(axes, y=0)
    for shift, cell, style in zip((-0.08, 0.08), pair, _ARM_STYLES, strict=True):
        median, lower, upper = (
            [cell.parameters[name][key] for name in names] for key in ("median", "lower", "upper")
        )
        at = np.arange(len(names)) + shift
        segments(axes, (at, at), (lower, upper), style.colour, 1.5)
        axes.plot(at, median, **style.points, markersize=7)
    _categories(axes, names)


def _boundaries(axes: Axes, pair: Pair, predictors: pd.DataFrame, y: Ints) -> None:
    x1, x2 = (predictors[name].to_numpy(float) for name in ("x1", "x2"))
    _by_class(axes, y, x1, x2)
    ends = np.array(axes.get_xlim())
    axes.set(xlim=ends, ylim=axes.get_ylim())
    for cell, style in zip(pair, _ARM_STYLES, strict=True):
        a, b1, b2 = (cell.parameters[n]["mean"] for n in ("intercept", "beta[x1]", "beta[x2]"))
        axes.plot(ends, -(a + b1 * ends) / b2, **style.line)


def _against_thresholds(axes: Axes, scored: Scored, classes: Sequence[str]) -> None:
    for level in scored.thresholds[0]:
        guide(axes, y=level)
    _swarm(axes, scored.y, scored.scores[:, 0], classes, span=1)
    axes.set_ylim(-0.03, 1.03)


def _swarm(
    axes: Axes, y: Ints, values: Floats, classes: Sequence[str], span: float | None = None
) -> None:
    """Rows of a class at nearly one height stand side by side. No height is changed."""
    level = np.floor(values / (span or np.ptp(values) or 1) * _SWARM_LEVELS)
    peers = pd.Series(values).groupby([y, level])
    count = peers.transform("size").to_numpy()
    step = np.minimum(0.023 * len(classes), 0.9 / count)
    _by_class(axes, y, y + (peers.cumcount().to_numpy() - (count - 1) / 2) * step, values)
    _categories(axes, classes)


def _by_class(axes: Axes, y: Ints, across: Floats, up: Floats) -> None:
    for k in np.unique(y):
        axes.plot(across[y == k], up[y == k], **_CLASS_STYLES[k].points, alpha=0.85)


def _categories(axes: Axes, names: Sequence[str]) -> None:
    axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.xaxis.grid(False)
