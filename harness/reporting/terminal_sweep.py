"""A sweep's tables and answers, in the terminal."""

from collections import Counter
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from harness.analysis.bootstrap import Change
from harness.analysis.results import CellResult
from harness.analysis.sweep import Comparison, Sweep, batches, group
from harness.reporting import endpoints, views
from harness.reporting.summary import summary
from harness.reporting.terminal import new_table, show_table
from harness.reporting.terminal_studies import show_studies
from harness.reporting.trends import Trend, other_blocks, trends
from harness.reporting.wording import headline_metrics

ARMS_A_TABLE = 3
METRICS_A_TREND = 3
MAX_COEFFICIENTS = 50
_TONES = {"": "bold", "good": "bold green", "bad": "bold red", "unsure": "bold yellow"}
_VERDICT_STYLES = {"agree": "green", "disagree": "bold red", "inconclusive": "yellow"}


def show_sweep(
    out: Console, sweep: Sweep, warned: frozenset[str] = frozenset(), *, all_metrics: bool = False
) -> None:
    """`warned` are the warnings that were shown before sampling."""
    if sweep.is_replicated:
        show_studies(out, sweep, all_metrics)
        return _show_troubles(out, sweep, warned)
    if sweep.has_one_fit:
        _show_coefficients(out, sweep.ok[0])
    for overview in endpoints.overviews(sweep):
        _show_endpoints(out, overview)
    swept = [] if all_metrics else trends(sweep)
    for trend in swept:
        _show_trend(out, trend)
    for block in other_blocks(sweep, swept):
        _show_metrics(out, block, all_metrics)
    if not all_metrics and any(cell.metrics for cell in sweep.ok):
        out.print("These are the main metrics. --all-metrics shows the rest.", style="dim")
    _show_timings(out, sweep)
    _show_agreement(out, sweep)
    _show_troubles(out, sweep, warned)


def show_answers(out: Console, sweep: Sweep) -> None:
    """The same that open the report."""
    for question, answer, lines in summary(sweep):
        out.print()
        out.print(Text.assemble(f"{question} ", (answer.headline, _TONES[answer.tone])))
        for line in filter(None, [" ".join(answer.sentences), *lines]):
            out.print(Padding(line, (0, 0, 0, 2)))


def _show_coefficients(out: Console, cell: CellResult) -> None:
    rows, notes = views.coefficients(cell)
    headers = ("parameter", "median", "95% interval", "OR", "95% interval")
    table = new_table(*headers[: len(rows[0])])
    for row in rows[:MAX_COEFFICIENTS]:
        table.add_row(*row)
    more = len(rows[MAX_COEFFICIENTS:])
    title = "Coefficients" + ", and odds ratios (OR)" * bool(cell.log_odds_ratios)
    show_table(out, title, table, *notes, f"The report has {more} more." * bool(more))


def _show_endpoints(out: Console, overview: endpoints.Overview) -> None:
    headers = (key.replace("calibration_", "cal.\n") for key in endpoints.METRICS)
    table = new_table("endpoint", "setting", *headers, left=2)
    for row in overview.rows():
        table.add_row(*row)
    caveat = views.validation_caveat(overview.cells[0], means=False)
    show_table(out, f"Endpoints: {overview.title} ({caveat})", table, *overview.notes())


def _show_trend(out: Console, trend: Trend) -> None:
    """A row for each value, and as many tables as the metrics need to fit the width."""
    rows, keys = trend.rows(), list(trend.metrics)
    title = f"Metrics: {trend.title} ({views.validation_caveat(trend.lines[0].cells[0])})"
    parts = batches(range(len(keys)), METRICS_A_TREND)
    for part in parts:
        table = new_table("", trend.key.rpartition(".")[2], *(keys[at] for at in part))
        for same in group(rows, lambda row: row[0]):
            for name, value, *metrics in same:
                table.add_row(name * (value == same[0][1]), value, *(metrics[at] for at in part))
        show_table(out, title, table, *trend.notes() * (part is parts[-1]))


def _show_metrics(out: Console, block: views.MetricBlock, all_metrics: bool) -> None:
    first = block.cells[0]
    if not first.metrics:
        return
    names = list(first.metrics if all_metrics else headline_metrics(first))
    others = list(range(1, len(block.cells)))
    detailed = len(others) == 1 and bool(block.changes[1])
    for start in range(0, max(1, len(others)), ARMS_A_TABLE):
        arms = [0, *others[start : start + ARMS_A_TABLE]]
        headers = [block.headers[arm] for arm in arms] + ["change", "95% interval"] * detailed
        table = new_table("metric", *headers)
        table.columns[0].no_wrap = True
        for name in names:
            row = [views.starred(block.cells[arm], name, block.changes[arm]) for arm in arms]
            if detailed:
                change = block.changes[1].get(name, Change.undefined())
                row += [views.number(change.difference, signed=True), views.interval(change)]
            table.add_row(name, *row)
        shown = (block.changes[arm].get(name) for arm in arms for name in names)
        starred = views.STAR_NOTE * any(change and change.is_clear for change in shown)
        pareto = [_pareto_note(block, arm) for arm in arms]
        title = f"Metrics: {block.title} ({block.caveat})"
        show_table(out, title, table, starred, *block.notes(arms, names, str), *pareto)


def _pareto_note(block: views.MetricBlock, arm: int) -> str:
    classes = ", ".join(
        f"{name}: {row['max']:.2f} ({row['refitted']:.0f})"
        for name, row in block.cells[arm].pareto_k.items()
    )
    return classes and f"Largest Pareto k (rows refitted) by class, {block.headers[arm]}: {classes}"


def _show_timings(out: Console, sweep: Sweep) -> None:
    rows = views.timings(sweep)
    if not rows:
        return
    wanted = ("sample", "folds", "cpu", "first_answer", "peak_megabytes")
    wanted_too = ("ess_per_gradient", "gradients_per_second", "ess_per_second")
    keys = [key for key in wanted + wanted_too if any(row.figures.get(key) for row in rows)]
    header = ["", *(views.FIGURES[key].short for key in keys)]
    lines = {id(row): _timing_line(row, keys) for row in rows}
    widths = [max(map(len, column)) for column in zip(header, *lines.values(), strict=True)]
    out.print("\nTimings, in seconds", style="bold")
    # A problem's name is too long for a column, so it gets a line of its own.
    out.print(_aligned(header, widths), "─" * len(_aligned(header, widths)), sep="\n")
    for same in group(rows, lambda row: row.problem):
        out.print(same[0].problem, *(_aligned(lines[id(row)], widths) for row in same), sep="\n")
    repeats = max(row.repeats for row in rows)
    notes = (
        "cold: with start-up and compilation. ESS: least bulk effective sample size.",
        "† From the cache: timed when it was first fitted." * any(row.cached for row in rows),
        f"Median (least-most) of {repeats} repeats." * (repeats > 1),
    )
    out.print("\n".join(filter(None, notes)), style="dim")


def _aligned(texts: list[str], widths: list[int]) -> str:
    return "  ".join([texts[0].ljust(widths[0]), *map(str.rjust, texts[1:], widths[1:])])


def _timing_line(row: views.Timing, keys: list[str]) -> list[str]:
    figures = {key: row.shown(key) for key in keys}
    if row.repeats > 1:
        figures["sample"] += " ({:.2f}-{:.2f})".format(*row.sample_range)
    return [f"  {row.backend}{'†' * row.cached}", *figures.values()]


def _show_agreement(out: Console, sweep: Sweep) -> None:
    if not sweep.comparisons:
        if len(sweep.fits) > 1:
            out.print("\nNo verdicts: no two backends fitted the identical problem.", style="dim")
        return
    table = new_table("problem", "backends", "verdict", "max z", "gap", "calls", left=3)
    table.columns[2].no_wrap = True
    reasons = []
    for same in group(sweep.comparisons, lambda pair: views.problem_name(sweep, pair.first)):
        problem = views.problem_name(sweep, same[0].first)
        # One line says all that there is to say, unless something fails.
        agreed = all(pair.agreement.verdict == "agree" for pair in same)
        for pairs in [same] if agreed else [[pair] for pair in same]:
            found = pairs[0].agreement
            table.add_row(
                problem if pairs[0] is same[0] else "",
                _backends(pairs),
                Text(found.verdict, _VERDICT_STYLES[found.verdict]),
                f"{max(pair.agreement.max_z for pair in pairs):.1f}",
                *_gap_and_calls(pairs),
            )
            reasons += [f"{problem}, {_backends(pairs)}: {found.reason}"] * bool(found.reason)
    counts = Counter(pair.agreement.verdict for pair in sweep.comparisons)
    residual = views.largest_residual(sweep)
    show_table(
        out,
        "Agreement: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items()),
        table,
        "gap: the largest in a probability. calls: rows that are called differently."
        * bool(sweep.scored),
        "" if residual is None else f"Largest density residual: {residual:.1e}.",
    )
    for reason in reasons:
        out.print(reason)


def _backends(pairs: Sequence[Comparison]) -> str:
    if len({views.pair_name(pair) for pair in pairs}) == 1:
        return views.pair_name(pairs[0])
    cells = (cell for pair in pairs for cell in (pair.first, pair.second))
    return ", ".join(dict.fromkeys(cell.labels["backend"] for cell in cells))


def _gap_and_calls(pairs: Sequence[Comparison]) -> list[str]:
    gaps = [gap for pair in pairs if (gap := pair.max_probability_gap) is not None]
    differing = {row for pair in pairs for row in pair.differing_rows}
    return [f"{max(gaps):.3f}", str(len(differing))] if gaps else ["-", "-"]


def _show_troubles(out: Console, sweep: Sweep, warned: frozenset[str]) -> None:
    """Every failure by name. What many cells share is said once."""
    lines = []
    for cell in sweep.cells:
        if cell.status == "failed":
            lines.append(("failed", "bold red", f"{cell.title}: {cell.reason}"))
        if cell.status == "unavailable":
            lines.append(("unavailable", "yellow", f"{cell.labels['backend']}: {cell.reason}"))
        for warning in (text for text in cell.cautions if text not in warned):
            lines.append(
                ("warning", "yellow", f"{views.warned_of(sweep, cell, warning)}: {warning}")
            )
    if warned:
        lines.append(
            ("note", "yellow", f"read the {'warning' + 's' * (len(warned) > 1)} at the top.")
        )
    if lines:
        out.print()
    for kind, style, text in dict.fromkeys(lines):
        out.print(Text.assemble((kind, style), f": {text}"))
