"""The answers on agreement and on weighting, in plain sentences."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.analysis.agreement import density_fault
from harness.analysis.bootstrap import Change
from harness.analysis.sweep import Comparison, Sweep, group
from harness.reporting import views
from harness.reporting.wording import counted, headline_metrics, is_gain, listing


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
    if own := [cell for cell in sweep.cells if cell.program]:
        ours = [cell for cell in sweep.cells if not cell.program]
        found = [_own_agreement(Sweep(own)), *([agreement(Sweep(ours))] if ours else [])]
        return min(found, key=lambda answer: ("bad", "unsure", "", "good").index(answer.tone))
    pairs = sweep.comparisons
    fits = [cells[0] for cells in sweep.fits]
    if wrong := [fault for fit in fits if (fault := density_fault(fit))]:
        names = listing(fit.backend for fit in fits if density_fault(fit))
        return Answer(f"No: {names} fitted a different model.", [f"T{wrong[0][1:]}."], "bad")
    if (residual := views.largest_residual(sweep)) is None:
        return Answer("Unknown: no fit finished.")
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


def _own_agreement(sweep: Sweep) -> Answer:
    """Yes only if different programs were found to have one density, and none failed."""
    pairs = sweep.comparisons

    def said(chosen: list[Comparison]) -> list[str]:
        place = f"{views.problem_name(sweep, chosen[0].first)} ({views.pair_name(chosen[0])})"
        return [f"On {place}, {chosen[0].agreement.reason}."]

    if wrong := [pair for pair in pairs if pair.agreement.verdict == "disagree"]:
        odd = (wrong[0].first.program or {}).get("odd_one_out")
        what = "some posteriors differ"
        if any(pair.densities == "different" for pair in wrong):
            what = f"{odd} is the odd one out" if odd else "the programs are not one model"
        return Answer(f"No: {what}.", said(wrong), "bad")
    if failed := [cell.labels["backend"] for cell in sweep.cells if cell.status == "failed"]:
        return Answer(f"Not proved: {listing(failed)} failed.", tone="bad")
    if unsure := [pair for pair in pairs if pair.agreement.verdict == "inconclusive"]:
        if all(pair.densities == "same" for pair in pairs):
            headline = "The densities are the same, but some chains are too noisy to judge."
            return Answer(headline, said(unsure), "unsure")
        return Answer("Cannot tell.", said(unsure), "unsure")
    if apart := [pair for pair in pairs if pair.densities == "other parameters"]:
        return Answer("Not proved, but the shared posteriors agree.", said(apart), "unsure")
    proved = [cell for p in pairs if p.densities == "same" for cell in (p.first, p.second)]
    files = [(cell.program or {})["file"] for cell in proved or sweep.ok]
    if not proved:
        why = f"only {files[0]} ran" if len(set(files)) == 1 else "no two ran on the same data"
        return Answer(f"Not proved: {why}." if files else "Unknown: no fit finished.")
    sentence = (
        "Their log densities differ only by a constant, and Monte Carlo error explains every "
        f"difference between posteriors (largest |z| {max(p.agreement.max_z for p in pairs):.1f})."
    )
    return Answer(f"Yes: {listing(files)} are one model.", [sentence], "good")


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
    if not sweep.scored:
        return Answer("Not measured: your own programs make no predictions.")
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
    sentences = [rule, "These are the main metrics; cells.csv has them all."]
    return Answer(headline, sentences + [views.IN_SAMPLE_NOTE] * any(c.in_sample for c in sweep.ok))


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
