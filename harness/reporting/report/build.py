"""From a sweep to its page and figures."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from harness.analysis.sweep import Comparison, Sweep, group
from harness.reporting import answers, studies, views
from harness.reporting.endpoints import overviews
from harness.reporting.report import comparisons, curves, effects, endpoints, lines, priors, tables
from harness.reporting.report import studies as study_parts
from harness.reporting.report.drawing import Drawer, drawing
from harness.reporting.report.page import Picture, render
from harness.reporting.speed import speed
from harness.reporting.trends import other_blocks, trends
from harness.reporting.wording import counted, listing

# Nobody reads more than this many figures of one kind, and every run would wait for them.
MAX_FIGURES = 8


@dataclass(frozen=True)
class Gallery:
    pictures: list[Picture]
    left_out: int


@dataclass(frozen=True)
class Report:
    html: str
    pictures: list[Picture]


def build_report(sweep: Sweep) -> Report:
    if sweep.is_replicated:
        return _study_report(sweep)
    several = overviews(sweep)
    swept, timings = trends(sweep), views.timings(sweep)
    blocks, speeds = other_blocks(sweep, swept), lines.speed_lines(swept, timings)
    pairs = _worst_first(sweep)
    planned = {
        "trends": lines.metric_lines(swept),
        "weighting": effects.effects(blocks),
        "curves": curves.curves(sweep),
        "decisions": curves.decision_curves(sweep),
        "endpoints": endpoints.figures(several),
        "priors": priors.figures(sweep),
        "posteriors": comparisons.posteriors(sweep),
        "z-scores": comparisons.z_scores(sweep, pairs),
        "timings": speeds or comparisons.timings(sweep, timings),
    }
    with drawing():
        figures = {kind: _gallery(kind, drawers) for kind, drawers in planned.items()}
    trades = answers.trades(views.metric_blocks(sweep))
    statuses = Counter(cell.status for cell in sweep.cells)
    html = render(
        "report/templates/report.html",
        **_of_every_report(sweep),
        size=counted(len(sweep.cells), "cell"),
        missing=[f"{count} {status}" for status, count in statuses.items() if status != "ok"],
        agreement=answers.agreement(sweep),
        speed=speed(sweep, timings),
        weighting=answers.weighting(sweep, trades),
        trades=trades,
        figures=figures,
        blocks=[(block, tables.metrics(block)) for block in blocks],
        trends=[tables.trend(trend) for trend in swept],
        coefficients=tables.coefficients(sweep),
        races=tables.races(sweep),
        has_ours=any(not cell.program for cell in sweep.cells),
        overlapping=sweep.overlapping,
        verdicts=tables.agreement(sweep, pairs),
        timings=tables.timings(timings),
        diagnostics=tables.diagnostics(sweep),
        pareto=tables.pareto(sweep),
        endpoints=[endpoints.table(overview) for overview in several],
        sensitivity=priors.sensitivity(sweep),
    )
    return Report(html, [picture for found in figures.values() for picture in found.pictures])


def _study_report(sweep: Sweep) -> Report:
    families = studies.families(sweep)
    with drawing():
        galleries = [
            _gallery(f"study-{number}", study_parts.figures(family) * (number <= MAX_FIGURES))
            for number, family in enumerate(families, 1)
        ]
    sections = [
        {
            "title": family.title,
            "tables": study_parts.main_tables(family),
            "gallery": gallery,
            "more": study_parts.more_tables(family),
        }
        for family, gallery in zip(families, galleries, strict=True)
    ]
    html = render(
        "report/templates/study.html",
        **_of_every_report(sweep),
        size=counted(len(sweep.cells), "setting"),
        overall=studies.overall(sweep),
        sections=sections,
    )
    return Report(html, [picture for gallery in galleries for picture in gallery.pictures])


def _of_every_report(sweep: Sweep) -> dict[str, Any]:
    return {
        "title": listing((cell.labels["dataset"] for cell in sweep.cells), 4),
        "backends": listing(cell.labels["backend"] for cell in sweep.cells),
        "failures": tables.failures(sweep),
        "cautions": tables.cautions(sweep),
        "data": tables.data(sweep),
        "cells": tables.cells(sweep),
        "versions": tables.versions(sweep),
    }


def _worst_first(sweep: Sweep) -> list[Comparison]:
    """Without the comparisons of repeats that say the same."""

    def saying(pair: Comparison) -> tuple[str, ...]:
        return views.problem_name(sweep, pair.first), views.pair_name(pair), pair.agreement.verdict

    order = ("disagree", "inconclusive", "agree")
    pairs = (same[0] for same in group(sweep.comparisons, saying))
    return sorted(pairs, key=lambda pair: order.index(pair.agreement.verdict))


def _gallery(kind: str, drawers: list[Drawer]) -> Gallery:
    sheets = (draw() for draw in drawers[:MAX_FIGURES])
    pictures = [
        Picture(f"{kind}-{number}.svg", sheet.description, sheet.svg())
        for number, sheet in enumerate(sheets, 1)
    ]
    return Gallery(pictures, len(drawers) - len(pictures))
