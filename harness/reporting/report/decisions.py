"""Decision curves: net benefit against the threshold, beside treating all and treating none."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from harness.analysis.net_benefit import THRESHOLDS, treat_all
from harness.analysis.results import CellResult
from harness.reporting.report.drawing import GREY, INK, STYLES, Sheet, Style
from harness.reporting.wording import capital, cut_names

ACROSS = 4
_ALL, _NONE = Style(GREY, "none", "-"), Style(INK, "none", (0, (1, 2)))


def decision_sheet(
    title: str, about: str, cell: CellResult, arms: Sequence[tuple[str, Mapping[str, ArrayLike]]]
) -> Sheet:
    """Each arm has a name, and what `net_benefits` gives. `cell` names the panels."""
    names = {prefix: capital(cut) for prefix, cut in cut_names(cell).items()}
    names = {f"{name}/": name for name in cell.data.get("endpoints", ())} or names
    names = {prefix: name for prefix, name in names.items() if prefix in arms[0][1]}
    across = min(len(names), ACROSS)
    styles = [Style(style.colour, "none", style.dash) for style in STYLES]
    legend = [(name, style) for (name, _), style in zip(arms, styles, strict=False)]
    sheet = Sheet(
        f"Decision curves: {title}",
        f"{about} At your own threshold, the highest curve is the best choice.",
        [*legend, ("treat all", _ALL), ("treat none", _NONE)],
        shape=(-(-len(names) // across), across),
        height=2.4 if across == 1 else 1.7,
        left=0.9,
        gap=0.85,
    )
    for at, (prefix, name) in enumerate(names.items()):
        axes = sheet.panel(*divmod(at, across), name, "Threshold probability", "Net benefit")
        axes.yaxis.set_label_coords(-0.55 * across / 9, 0.5)
        curves = np.array([found[prefix] for _, found in arms])
        curves, prevalence = curves[:, :-1], max(curves[0, -1], 1e-6)
        axes.plot(THRESHOLDS, treat_all(prevalence), **_ALL.line, linewidth=1)
        axes.axhline(0, **_NONE.line, linewidth=1)
        for curve, style in zip(curves, styles, strict=False):
            axes.plot(THRESHOLDS, curve, **style.line)
        useful = THRESHOLDS[curves.max(axis=0) > 0.03 * prevalence].max(initial=prevalence)
        axes.set_xlim(0, min(THRESHOLDS[-1], max(1.25 * useful, 2 * prevalence)))
        axes.set_ylim(-0.3 * prevalence, 1.05 * prevalence)
    return sheet
