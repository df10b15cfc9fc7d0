"""The three answers that open the report, in plain sentences."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.analysis.agreement import density_fault
from harness.analysis.bootstrap import Change
from harness.analysis.sweep import Sweep, group
from harness.reporting import views
from harness.reporting.report.wording import counted, headline_metrics, is_gain, listing

# One timing of a sampler varies by about this much, so a smaller lead names no winner.
CLEAR_LEAD = 1.1


@dataclass(frozen=True)
class Answer:
    headline: str
    sentences: list[str] = field(default_factory=list)
    tone: str = ""


@dataclass(frozen=True)
class Trade:
    """What one weighting did. A gain or a cost has an interval that excludes zero."""

    title: str
    caveat: str
    gains: dict[str, str]  # metric → from what to what
    costs: dict[str, str]
    unclear: list[str]
    withheld: dict[str, list[str]]  # why there is no interval → for which metrics


def agreement(sweep: Sweep) -> Answer:
    pairs = sweep.comparisons
    fits = [cells[0] for cells in sweep.fits]
    if wrong := [fault for fit in fits if (fault := density_fault(fit))]:
        names = listing(fit.backend for fit in fits if density_fault(fit))
        return Answer(f"No: {names} fitted a different model.", [f"T{wrong[0][1:]}."], "bad")
    if not fits:
        return Answer("Unknown: no fit finished.")
    residual = max(fit.density_residual for fit in fits)
    largest = f"{residual:.0e}".replace("-", "−")  # A hyphen would let the line break there.
    exact = f"Every log density is the reference model's (largest residual {largest})."
    if not pairs:
        ran = {fit.labels["backend"] for fit in fits}
        why = f"only {min(ran)} ran" if len(ran) == 1 else "no two fitted the identical problem"
        return Answer(f"Not compared: {why}.", [exact])
    counts = Counter(pair.agreement.verdict for pair in pairs)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    for verdict, headline, tone in (
        ("disagree", "No: some posteriors differ.", "bad"),
        ("inconclusive", "Cannot tell: some chains are too noisy to judge.", "unsure"),
    ):
        if pair := next((p for p in pairs if p.agreement.verdict == verdict), None):
            where = f"On {views.problem_name(sweep, pair.first)} ({views.pair_name(pair)})"
            sentences = [f"Verdicts: {tally}."]
            return Answer(headline, [*sentences, f"{where}, {pair.agreement.reason}.", exact], tone)
    backends = listing(cell.labels["backend"] for p in pairs for cell in (p.first, p.second))
    sentences = [
        f"In {counted(len(pairs), 'comparison')}, Monte Carlo error explains every difference "
        f"between posteriors (largest |z| {max(p.agreement.max_z for p in pairs):.1f}).",
        exact,
    ]
    if gaps := [p.max_probability_gap for p in pairs if p.max_probability_gap is not None]:
        sentences.append(f"Predicted probabilities differ by at most {max(gaps):.3f}.")
    return Answer(f"Yes: the fits of {backends} agree.", sentences, "good")


def speed(sweep: Sweep, timings: Sequence[views.Timing]) -> Answer:
    timed = [row for row in timings if math.isfinite(row.ess_per_second) and row.ess_per_second > 0]
    if not timed:
        return Answer("Unknown: no fit has a usable timing.")
    races = [
        sorted(rows, key=lambda row: -row.ess_per_second)
        for rows in group(timed, lambda row: row.problem)
        if len(rows) > 1
    ]
    headline, sentences = _race_result(races) if races else _unopposed(timed)
    if races:
        waits = (
            f"{max(r.seconds['startup'] + r.seconds['compile'] for r in rows):.1f} s for "
            + rows[0].cell.labels["backend"]
            for rows in group(timed, lambda row: row.cell.labels["backend"])
        )
        sentences.append(f"Start-up and compilation took at most {listing(waits)}.")
    if any(row.cached for row in timed):
        sentences.append("Cached fits keep the timings of the run that made them.")
    spoilt = ["Some fits ran at the same time, which spoils their timings."] * sweep.overlapping
    if len({row.cell.ran["host"] for row in timed}) > 1:
        spoilt.append("The fits ran on different machines.")
    return Answer(headline, sentences + spoilt, "unsure" if spoilt else "")


def trades(blocks: Sequence[views.MetricBlock]) -> list[Trade]:
    """The first of each data set comes first, since the page folds the later ones away."""
    found = [
        (turn, _trade(block, arm))
        for same in group(blocks, lambda block: block.cells[0].labels["dataset"])
        for turn, (block, arm) in enumerate(
            (block, arm) for block in same for arm, changes in enumerate(block.changes) if changes
        )
    ]
    return [trade for _, trade in sorted(found, key=lambda pair: pair[0])]


def weighting(sweep: Sweep, found: Sequence[Trade]) -> Answer:
    if not sweep.ok:
        return Answer("Unknown: no cell finished.")
    if not found:
        advice = "To find out, sweep weighting=none,inverse_frequency with wlbench run -m."
        return Answer("Not compared: no weighted cell has an unweighted twin.", [advice])
    gained, cost = any(t.gains for t in found), any(t.costs for t in found)
    if not (gained or cost or any(t.unclear for t in found)):
        return Answer("Cannot tell: no main metric has an interval.", tone="unsure")
    headline = {
        (True, True): "It gained on some metrics, and cost on others.",
        (True, False): "It gained, at no clear cost in the main metrics.",
        (False, True): "It cost, for no clear gain in the main metrics.",
        (False, False): "No main metric changed clearly.",
    }[gained, cost]
    rule = "A change counts only if its paired 95% bootstrap interval excludes zero."
    sentences = [rule, "These are the main metrics; the tables below have them all."]
    return Answer(headline, sentences + [views.IN_SAMPLE_NOTE] * any(c.in_sample for c in sweep.ok))


def _race_result(races: list[list[views.Timing]]) -> tuple[str, list[str]]:
    leads: dict[str, list[float]] = {}
    for first, second, *_ in races:
        lead = first.ess_per_second / second.ess_per_second
        if lead >= CLEAR_LEAD:
            leads.setdefault(first.cell.labels["backend"], []).append(lead)
    sentences = [
        f"{name} leads on {len(times)} of {counted(len(races), 'problem')}, with "
        f"{_span(times, '.1f')} times the next backend's effective samples per second."
        for name, times in sorted(leads.items(), key=lambda item: -len(item[1]))
    ]
    if ties := len(races) - sum(map(len, leads.values())):
        close = f"within {CLEAR_LEAD - 1:.0%} of each other"
        sentences.append(f"On {counted(ties, 'problem')} the best two are {close}.")
    if all(row.repeats == 1 for race in races for row in race):
        sentences.append("Each fit was timed once: repeats=5 shows the spread.")
    winner = next((name for name, times in leads.items() if 2 * len(times) > len(races)), None)
    if winner is None:
        return "No backend is clearly the fastest.", sentences
    return f"{winner} samples fastest{', mostly' * (len(leads[winner]) < len(races))}.", sentences


def _unopposed(timed: list[views.Timing]) -> tuple[str, list[str]]:
    sentences = [
        f"{rows[0].cell.labels['backend']} sampled in "
        f"{_span([row.seconds['sample'] for row in rows], '.2f')} s, at "
        f"{_span([row.ess_per_second for row in rows], ',.0f')} effective samples per second."
        for rows in group(timed, lambda row: row.cell.labels["backend"])
    ]
    why = "only one backend was timed" if len(sentences) == 1 else "no two share a problem"
    return f"Not compared: {why}.", sentences


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys([format(min(values), form), format(max(values), form)]))


def _trade(block: views.MetricBlock, arm: int) -> Trade:
    before, after = block.cells[0], block.cells[arm]
    title = f"{block.title}: {block.headers[arm]} against {block.headers[0]}"
    trade = Trade(title, block.caveat, {}, {}, [], {})
    for key, name in headline_metrics(after).items():
        change = block.changes[arm].get(key, Change.undefined())
        if change.is_clear:
            moved = _moved(before.metrics[key], after.metrics[key])
            (trade.gains if is_gain(key, change) else trade.costs)[name] = moved
        elif change.reason:
            trade.withheld.setdefault(change.reason, []).append(name)
        else:
            trade.unclear.append(name)
    return trade


def _moved(before: float | None, after: float | None) -> str:
    """With enough decimals to show that it moved."""
    digits = next((n for n in range(3, 6) if f"{before:.{n}f}" != f"{after:.{n}f}"), 6)
    return f"{before:.{digits}f} to {after:.{digits}f}"
