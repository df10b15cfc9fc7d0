"""The answers together, as the terminal and MLflow's description of a sweep give them."""

from collections.abc import Iterator

from harness.analysis.sweep import Sweep
from harness.reporting import answers, studies, views
from harness.reporting.speed import speed

_TRADES_SHOWN = 4


def summary(sweep: Sweep) -> Iterator[tuple[str, answers.Answer, list[str]]]:
    """Each question, its answer, and further lines."""
    if sweep.is_replicated:
        yield "How did the replicates go?", studies.overall(sweep), []
        return
    yield "Do the backends agree?", answers.agreement(sweep), []
    yield "Which is fastest?", speed(sweep, views.timings(sweep)), []
    trades = answers.trades(views.metric_blocks(sweep))
    lines = [_line(trade) for trade in trades[:_TRADES_SHOWN]]
    if more := len(trades[_TRADES_SHOWN:]):
        lines.append(f"The report has {more} more.")
    yield "What did weighting gain and cost?", answers.weighting(sweep, trades), lines


def _line(trade: answers.Trade) -> str:
    parts = [
        f"{word} {', '.join(f'{name} ({moved})' for name, moved in found.items())}."
        for word, found in (("Gained", trade.gains), ("Cost", trade.costs))
        if found
    ]
    parts += ["No clear change."] * (not parts and bool(trade.unclear))
    parts += [f"Cannot tell for {', '.join(names)}." for names in trade.withheld.values()]
    return f"{trade.title}. {' '.join(parts)}"
