"""How often stars and intervals are wrong. docs/error-rates.md explains the tables.

python -m benchmarks.error_rates [--only REGEX] [--datasets N] [--backend stanli]
"""

import argparse
import itertools
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.error_rates import rates
from benchmarks.error_rates.scenarios import SCENARIOS, SIGNALS, Scenario
from harness.cli.backends import chosen_backends
from harness.core.environment import available_cores
from harness.core.sampler import Sampler
from harness.execution.runner import Runner

_TABLES = {
    "Intervals for a change": rates.of_changes,
    "Intervals for a slope, and the corrected probabilities' largest error": rates.of_fits,
    "Mean AUC": rates.of_areas,
}


def _simulate(backend: str | None, scenario: Scenario) -> pd.DataFrame:
    with threadpool_limits(1):
        if backend is None and not scenario.endpoints:  # The resampler is too rough for tau.
            return rates.simulate(scenario)
        (chosen,) = chosen_backends([f"backend={backend or 'stanli'}"], None).values()
        with Runner(chosen, cores=1, is_brief=True) as runner:
            sampler = Sampler(chains=1, warmup=200, draws=500)
            return rates.simulate(scenario, partial(runner.fit, sampler=sampler))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="the scenarios that this pattern is found in")
    parser.add_argument("--datasets", type=int, help="for each scenario, instead of its own number")
    parser.add_argument("--backend", help="fit by this backend's NUTS, which is far slower")
    parser.add_argument("--records", help="a CSV file for every interval and its truth")
    arguments = parser.parse_args()
    sizes = {"datasets": arguments.datasets, "more_fits": 0} if arguments.datasets else {}
    chosen = {
        (name, kind): replace(each.with_signal(signal), **sizes)
        for (name, each), (kind, signal) in itertools.product(SCENARIOS.items(), SIGNALS.items())
        if re.search(arguments.only, f"{name}, {kind}")
    }
    if not chosen:
        parser.error(f"--only matches none of: {'; '.join(SCENARIOS)}")
    records = {}
    with ProcessPoolExecutor(available_cores()) as pool:
        found = pool.map(partial(_simulate, arguments.backend), chosen.values())
        for key, each in zip(chosen, found, strict=True):
            records[key] = each
            print(*key, rates.of_changes(each).round(3), sep="\n", file=sys.stderr)
    if arguments.records:
        pd.concat(records, names=["scenario", "signal", "record"]).to_csv(arguments.records)
    for title, summarise in _TABLES.items():
        table = pd.concat({key: summarise(each) for key, each in records.items()})
        print(f"\n{title}\n{table.to_string(na_rep='-', float_format='%.3f')}")


if __name__ == "__main__":
    main()
