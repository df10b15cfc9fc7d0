"""How often the agreement rule is wrong, and how small a change it sees.

Run it as `python -m benchmarks.agreement`. Every pair of fits has two seeds of its own.
"""

import itertools
import sys
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np

from backends.stan import StanliBackend
from harness.analysis.agreement import Verdict, judge
from harness.core.sampler import Sampler
from harness.datasets.simulated import Simulated
from harness.execution.runner import Runner
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.models.endpoints import Pooled
from harness.models.horseshoe import Horseshoe
from harness.models.logistic import Model
from harness.models.logistic_exact import quadrature_problem
from harness.models.problem import Problem
from harness.models.weightings import InverseFrequency
from harness.reporting import terminal

VERDICTS: tuple[Verdict, ...] = ("agree", "inconclusive", "disagree")
POOR_SAMPLERS = {
    "short: 4 chains of 50 draws": Sampler(warmup=100, draws=50),
    "stuck: no adaptation, one step": Sampler(warmup=1, max_treedepth=1, draws=500),
}

Row = dict[str, float]
Pair = tuple[Sampled, Sampled]


def problems() -> dict[str, Problem]:
    def simulated(classes: int, **options: Any) -> Problem:
        dataset = Simulated(rows=60, classes=classes, **options).load()
        return Study(dataset=dataset, model=Model(), weighting=InverseFrequency()).problem

    return {
        "binary-normal": simulated(2),
        "ordinal-normal": simulated(3),
        "binary-shrinkage": quadrature_problem("shrinkage", ordinal=False),
        "ordinal-shrinkage": quadrature_problem("shrinkage", ordinal=True),
        "horseshoe": replace(simulated(2, features=8, slopes=(2,)), model=Horseshoe()),
        "pooled": replace(simulated(6, features=2), model=Pooled()),  # as three endpoints
    }


def shifted(row: Row, sds: float) -> Row:
    """The summary of the same draws, moved by this many posterior sds."""
    return row | {name: row[name] + sds * row["sd"] for name in ("mean", "q5", "q95")}


def widened(row: Row, share: float) -> Row:
    """The summary of the same draws, spread this much further about their mean."""
    scaled = {name: row[name] * (1 + share) for name in row if name.startswith(("sd", "mcse"))}
    tails = {name: row[name] + share * (row[name] - row["mean"]) for name in ("q5", "q95")}
    return row | scaled | tails


def smallest_detected(pair: Pair, parameter: str, change: Callable[[Row, float], Row]) -> float:
    """By bisection, the least change to one parameter that turns `agree` into `disagree`."""
    first, second = pair
    low, high = 0.0, 1.0
    while high - low > 1e-3:
        middle = (low + high) / 2
        changed = second.parameters | {parameter: change(second.parameters[parameter], middle)}
        if judge(first, replace(second, parameters=changed)).verdict == "disagree":
            high = middle
        else:
            low = middle
    return high


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=75, help="for each model (default 75)")
    parser.add_argument("--only", nargs="+", choices=problems(), help="these models, not all")
    arguments = parser.parse_args()
    count, chosen = arguments.pairs, arguments.only or list(problems())
    seeds, began, console = itertools.count(1), time.monotonic(), terminal.console()
    right = terminal.new_table("model", *VERDICTS, "shift, sds", "widening")
    poor = terminal.new_table("second fit's chains", *VERDICTS)
    poor_verdicts: dict[str, list[Verdict]] = {name: [] for name in POOR_SAMPLERS}
    with Runner(StanliBackend(), cores=1) as runner:

        def fits(problem: Problem, sampler: Sampler) -> Iterator[Sampled]:
            return (runner.fit(problem, replace(sampler, seed=seed)) for seed in seeds)

        for model in chosen:
            problem = problems()[model]
            print(f"Fitting {count} pairs: {model}", file=sys.stderr)
            good = fits(problem, Sampler())
            pairs = [(next(good), next(good)) for _ in range(count)]
            verdicts = [judge(*pair).verdict for pair in pairs]
            agreeing = list(itertools.compress(pairs, (each == "agree" for each in verdicts)))
            right.add_row(model, *_tally(verdicts), *_sensitivity(agreeing))
            for name, sampler in POOR_SAMPLERS.items():
                for (first, _), second in zip(pairs[:10], fits(problem, sampler), strict=False):
                    poor_verdicts[name].append(judge(first, second).verdict)
    for name, found in poor_verdicts.items():
        poor.add_row(name, *_tally(found))
    note = "The least change to one parameter that is seen in half of the pairs / in 95% of them."
    terminal.show_table(console, "Right fits, at the default sampler settings", right, note)
    packages = ", ".join(f"{name} {version(name)}" for name in ("stanli", "arviz-stats"))
    took = f"{packages}; {time.monotonic() - began:.0f} s"
    terminal.show_table(console, "A right fit against a poor one", poor, took)


def _sensitivity(pairs: list[Pair]) -> list[str]:
    if not pairs:
        return ["-", "-"]
    cases = list(zip(pairs, itertools.cycle(pairs[0][0].parameters)))
    shifts, widenings = (
        np.quantile([smallest_detected(*case, change) for case in cases], [0.5, 0.95])
        for change in (shifted, widened)
    )
    return ["{:.3f} / {:.3f}".format(*shifts), "{:.1%} / {:.1%}".format(*widenings)]


def _tally(verdicts: list[Verdict]) -> list[str]:
    counts = Counter(verdicts)
    return [str(counts[verdict]) for verdict in VERDICTS]


if __name__ == "__main__":
    main()
