"""The report's tables."""

import math
from collections.abc import Sequence

from harness.analysis.axes import FIT_AXES
from harness.analysis.bootstrap import Change
from harness.analysis.diagnostics import MAX_R_HAT, MIN_ESS
from harness.analysis.psis import MAX_PARETO_K
from harness.analysis.races import MIN_REPEATS
from harness.analysis.sweep import Comparison, Sweep, batches, group
from harness.reporting import views
from harness.reporting.report.page import Entry, Marked, Table
from harness.reporting.trends import Trend
from harness.reporting.wording import capital, cut_names, is_gain, listing, metric_name

ARMS_A_TABLE = 2
_TONES = {"agree": "good", "ok": "good", "disagree": "bad", "failed": "bad"}


def metrics(block: views.MetricBlock) -> list[list[Table]]:
    """The tables of each cut, after an ordinal model's overall ones. Each repeats the first arm."""
    cuts = cut_names(block.cells[0])
    parts = {"": "All classes"} | {prefix: f"Positive: {cut}" for prefix, cut in cuts.items()}
    others = batches(range(1, len(block.cells)), ARMS_A_TABLE) or [()]
    return [
        [_metric_table(block, [0, *arms], prefix, about) for arms in others]
        for prefix, about in parts.items()
    ]


def agreement(sweep: Sweep, pairs: Sequence[Comparison]) -> Table:
    rows = []
    for pair in pairs:
        found, gap, differing = pair.agreement, pair.max_probability_gap, pair.differing_rows
        worst = max(found.differences, key=lambda difference: difference.excess, default=None)
        which = f"row{'s' * (len(differing) > 1)} {listing(differing, 3)}" if differing else ""
        calls = Marked(f"{len(differing):,}", detail=which)
        rows.append(
            [
                views.problem_name(sweep, pair.first),
                views.pair_name(pair),
                Marked(found.verdict, _TONES.get(found.verdict, "unsure"), found.reason),
                f"{worst.statistic} of {worst.parameter}" if worst else "–",
                _shown(abs(worst.z) if worst else None, ".1f"),
                _shown(worst.bound if worst else None, ".1f"),
                *(["–", "–"] if gap is None else [f"{gap:.3f}", calls]),
            ]
        )
    headers = ["Problem", "Backends", "Verdict", "Worst difference", "|z|", "Bound"]
    note = "Gap: the largest in a predicted probability. Calls: rows that are called differently."
    return Table("Verdicts", [*headers, "Gap", "Calls"], rows, left=4, notes=[note])


def timings(found: Sequence[views.Timing]) -> Table:
    keys = [key for key in views.FIGURES if any(key in row.figures for row in found)]
    rows = []
    for row in found:
        figures: dict[str, Entry] = {key: row.shown(key) for key in keys}
        if row.repeats > 1:
            spread = "{:.2f} to {:.2f} in {} runs".format(*row.sample_range, row.repeats)
            figures["sample"] = Marked(row.shown("sample"), detail=spread)
        rows.append([row.problem, row.backend + " (cached)" * row.cached, *figures.values()])
    notes = [
        "ESS is the least bulk effective sample size. ESS a gradient measures the sampler, and "
        "gradients a second the toolchain; their product is ESS a second.",
        "Sampling includes warm-up, and CPU is the time of all cores in it.",
        "A backend starts once a sweep and compiles once a model, so only its first fit pays. "
        "A first answer is what start-up, compilation and sampling take together.",
    ]
    notes += ["Cached: timed when it was first fitted."] * any(row.cached for row in found)
    notes += ["Repeated timings are medians."] * any(row.repeats > 1 for row in found)
    headers = ["Problem", "Backend", *(views.FIGURES[key].long for key in keys)]
    return Table("Time, memory and efficiency", headers, rows, 2, notes)


def races(sweep: Sweep) -> Table:
    rows: list[list[Entry]] = [
        [
            views.problem_name(sweep, race.first[0]),
            *(repeats[0].labels["backend"] for repeats in (race.first, race.second)),
            Marked(race.verdict, "good" if race.verdict == "winner" else "unsure"),
            f"{race.lead.ratio:.2f}",
            "none"
            if race.lead.lower is None
            else f"[{race.lead.lower:.2f}, {race.lead.upper:.2f}]",
        ]
        for race in sweep.races
    ]
    headers = ["Problem", "Ahead", "Nearest", "Verdict", "Ratio of ESS a second", "95% interval"]
    return Table("Leads", headers, rows, 4, [f"An interval needs {MIN_REPEATS} or more repeats."])


def trend(found: Trend) -> Table:
    headers = ["Line", found.key, *map(capital, found.metrics.values())]
    caveat = views.validation_caveat(found.lines[0].cells[0])
    return Table(f"{found.title} ({caveat})", headers, [*found.rows()], notes=found.notes())


def coefficients(sweep: Sweep) -> Table:
    """Of a sweep's only fit. Several are set side by side in a figure."""
    rows, notes = views.coefficients(sweep.ok[0]) if sweep.has_one_fit else ([], [])
    headers = ["Parameter", "Median", "95% interval", "Odds ratio", "95% interval"]
    return Table("Coefficients", headers[: len(rows[0])] if rows else [], [*rows], notes=notes)


def diagnostics(sweep: Sweep) -> Table:
    rows = []
    for cell, *_ in sweep.fits:
        found = cell.diagnostics
        sizes = (found["min_ess_bulk"], found["min_ess_tail"])
        rows.append(
            [
                sweep.name(cell, FIT_AXES, ("dataset", "weighting", "backend")),
                _flagged(found["max_r_hat"], ".3f", found["max_r_hat"] <= MAX_R_HAT),
                *(_flagged(size, ",.0f", size >= MIN_ESS) for size in sizes),
                _flagged(found["divergences"], ",.0f", not found["divergences"]),
                _shown(found.get("treedepth_hits"), ",.0f"),
                _shown(cell.density_residual, ".0e"),
            ]
        )
    headers = ["Fit", "R-hat", "Bulk ESS", "Tail ESS", "Divergences", "At depth limit"]
    note = f"⚠ marks R-hat above {MAX_R_HAT}, an ESS under {MIN_ESS}, or any divergence."
    return Table("The worst parameter of each fit", [*headers, "Density residual"], rows, 1, [note])


def pareto(sweep: Sweep) -> Table:
    axes = (*FIT_AXES, "validation", "calibration")
    rows = [
        (
            sweep.name(cell, axes, ("dataset", "weighting", "backend")),
            name,
            *(_shown(row[key], ".2f") for key in ("mean", "max")),
            f"{row['refitted']:,.0f}",
        )
        for cell in sweep.ok
        for name, row in cell.pareto_k.items()
    ]
    headers = ["Fit", "Class", "Mean k", "Largest k", "Rows refitted"]
    note = f"Importance sampling is unreliable above {MAX_PARETO_K}, so those rows were refitted."
    return Table("Pareto k by class", headers, [*dict.fromkeys(rows)], 2, [note])


def data(sweep: Sweep) -> Table:
    rows: list[list[Entry]] = []
    tabled = (cell for cell in sweep.cells if cell.data["classes"])
    for cell, *_ in group(tabled, lambda c: (c.labels["dataset"], c.labels["weighting"])):
        found = cell.data
        classes = views.class_sizes(found)
        dropped = f"{found['rows_dropped']:,} dropped" * bool(found["rows_dropped"])
        rows.append(
            [
                cell.labels["dataset"],
                cell.labels["weighting"],
                "; ".join(f"“{name}” {count:,} × {weight:.2f}" for name, count, weight in classes),
                Marked(f"{found['rows']:,}", detail=dropped),
                f"{found['kish_size']:,.0f}",
                f"{len(found['features']):,}",
            ]
        )
    headers = ["Data set", "Weighting", "Class: rows × mean weight", "Rows", "Kish's size"]
    note = "Kish's size, (Σw)² / Σw², shows how uneven the weights are. It is not a sample size."
    return Table("Data and weights", [*headers, "Features"], rows, 3, [note])


def cells(sweep: Sweep) -> Table:
    """Every backend's own main metrics, which the tables by weighting leave out."""
    keys = ["balanced_accuracy", "accuracy", "log_loss"]
    rows: list[list[Entry]] = [
        [
            cell.title,
            Marked(cell.status, _TONES.get(cell.status, "unsure")),
            views.validation_caveat(cell),
            (cell.run_id or "–")[:8],
            *(views.number(cell.metrics.get(key)) if cell.metrics else "–" for key in keys),
        ]
        for cell in sweep.cells
    ]
    names = [capital(metric_name(key)) for key in keys]
    headers = ["Cell", "Status", "Metrics are", "MLflow run", *names]
    return Table("Cells", headers, rows, 4, ["cells.csv has every metric of every cell."])


def failures(sweep: Sweep) -> Table:
    missing = (cell for cell in sweep.cells if cell.status != "ok")
    rows: list[list[Entry]] = [
        [
            Marked(same[0].status, _TONES.get(same[0].status, "unsure")),
            listing((cell.title for cell in same), 4),
            Marked(same[0].reason or "", "verbatim"),
        ]
        for same in group(missing, lambda cell: (cell.status, cell.reason))
    ]
    return Table("Cells with no result", ["Status", "Cells", "Reason"], rows, left=3)


def cautions(sweep: Sweep) -> Table:
    found = [(views.warned_of(sweep, c, text), text) for c in sweep.cells for text in c.cautions]
    rows = [
        [same[0][0], "; ".join(dict.fromkeys(text for _, text in same))]
        for same in group(found, lambda pair: pair[0])
    ]
    return Table("Warnings", ["Where", "Warning"], rows, left=2)


def versions(sweep: Sweep) -> Table:
    rows = [
        (cell.labels["backend"], ", ".join(f"{k} {v}" for k, v in cell.versions.items()))
        for cell in sweep.cells
        if cell.versions
    ]
    return Table("Versions", ["Backend", "Software"], [*dict.fromkeys(rows)], left=2)


def _metric_table(block: views.MetricBlock, arms: list[int], prefix: str, about: str) -> Table:
    keys = [key for key in block.cells[0].metrics if key.rpartition("/")[0] == prefix.rstrip("/")]
    headers = ["Metric"]
    rows: list[list[Entry]] = [[capital(metric_name(key))] for key in keys]
    for arm in arms:
        changes = block.changes[arm]
        headers += [block.headers[arm], *["Change", "95% interval"] * bool(changes)]
        for key, row in zip(keys, rows, strict=True):
            row.append(views.number(block.cells[arm].metrics.get(key)))
            row += _change(key, changes.get(key, Change.undefined())) if changes else []
    return Table(
        f"{about} ({block.caveat})", headers, rows, notes=block.notes(arms, keys, metric_name)
    )


def _change(key: str, change: Change) -> list[Entry]:
    text, tone = views.number(change.difference, signed=True), ""
    if change.is_clear:
        word, tone = ("gain", "good") if is_gain(key, change) else ("cost", "bad")
        text = f"{word} {text}"
    return [Marked(text, tone), Marked(views.interval(change), "note")]


def _shown(value: float | None, form: str) -> str:
    return "–" if value is None else "undefined" if math.isnan(value) else format(value, form)


def _flagged(value: float, form: str, fine: bool) -> Entry:
    return _shown(value, form) if fine else Marked(f"⚠ {_shown(value, form)}", "unsure")
