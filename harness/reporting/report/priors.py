"""Each named prior beside its posterior, and the table of prior sensitivity."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from harness.analysis.axes import FIT_AXES
from harness.analysis.results import CellResult
from harness.analysis.sensitivity import SENSITIVE
from harness.analysis.sweep import Sweep, batches, group, place
from harness.reporting import views
from harness.reporting.report.drawing import GREY, STYLES, Drawer, Sheet, Style
from harness.reporting.report.page import Entry, Marked, Table

ACROSS, PANELS_A_SHEET, ROWS_A_FIT = 3, 12, 8
_PRIOR = Style(GREY, "none", "-")
_FINDINGS = {"conflict": "conflicts with the data", "decides": "the prior decides"}


def figures(sweep: Sweep) -> list[Drawer]:
    def priors(cell: CellResult) -> str:
        return repr([(name, f"{p['mean']:.6g} {p['sd']:.6g}") for name, p in cell.priors.items()])

    return [
        partial(_sheet, cells, names)
        for same in group((cell for cell in _fits(sweep) if cell.priors), priors)
        for cells in batches(same, len(STYLES))
        for names in batches(list(same[0].priors), PANELS_A_SHEET)
    ]


def sensitivity(sweep: Sweep) -> Table:
    rows: list[list[Entry]] = []
    for cell in _fits(sweep):
        found = cell.prior_sensitivity
        names = [name for name in cell.log_odds_ratios or found if name in found]
        names.sort(key=lambda name: (not found[name]["finding"], -found[name]["prior"]))
        chosen = [name for name in names if found[name]["finding"] or name in cell.priors]
        rows += [
            [
                views.problem_name(sweep, cell),
                name,
                Marked(
                    _FINDINGS.get(found[name]["finding"], "–"),
                    "unsure" * bool(found[name]["finding"]),
                ),
                *(f"{found[name][part]:.3f}" for part in ("prior", "likelihood")),
            ]
            for name in (chosen or names[:1])[:ROWS_A_FIT]
        ]
    note = (
        "How far a posterior moves when the prior, or the likelihood, is raised to a power near 1. "
        f"Under {SENSITIVE} is negligible. Shown are findings and named priors, or else the most "
        "sensitive coefficient. results.json has them all."
    )
    headers = ["Fit", "Coefficient", "Finding", "To the prior", "To the likelihood"]
    return Table("Prior sensitivity", headers, rows, 3, [note])


def _fits(sweep: Sweep) -> list[CellResult]:
    """One backend stands for all."""
    apart = [axis for axis in sweep.cells[0].labels if axis not in FIT_AXES] + ["backend", "repeat"]
    return [same[0] for same in group(sweep.scored, lambda cell: place(cell, without=apart))]


def _sheet(cells: Sequence[CellResult], names: Sequence[str]) -> Sheet:
    styles = [Style(style.colour, "none", style.dash) for style in STYLES]
    legend = [
        (f"posterior: {name}", style)
        for name, style in zip(views.setting_names(cells), styles, strict=False)
    ]
    across = min(ACROSS, len(names))
    sheet = Sheet(
        f"Named priors: {cells[0].dataset if cells[0].dataset != 'file' else 'your table'}",
        "Log odds ratios for one of each predictor's own units.",
        [("prior", _PRIOR), *legend],
        shape=(-(-len(names) // across), across),
        height=1.7,
    )
    for at, name in enumerate(names):
        axes = sheet.panel(*divmod(at, across), name, "Log odds ratio", "Density")
        prior, z = cells[0].priors[name], np.linspace(-3.5, 3.5, 101)
        height = np.exp(-(z**2) / 2) / (prior["sd"] * np.sqrt(2 * np.pi))
        axes.fill_between(prior["mean"] + prior["sd"] * z, height, color=GREY, alpha=0.15)
        axes.plot(prior["mean"] + prior["sd"] * z, height, **_PRIOR.line)
        for cell, style in zip(cells, styles, strict=False):
            axes.plot(cell.priors[name]["value"], cell.priors[name]["density"], **style.line)
        axes.set_ylim(bottom=0)
    return sheet
