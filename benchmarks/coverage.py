"""How often 95% intervals for the slopes hold the truth, with and without the sandwich.

    python -m benchmarks.coverage [--datasets 200] [--backend stanli]

Every data set is simulated afresh from the binary model, and fitted by NUTS. Weighting moves the
intercept on purpose, so only the slopes have a true value to cover.
"""

import argparse

import numpy as np
from rich.progress import track

from harness.analysis.diagnostics import INTERVAL
from harness.cli.backends import chosen_backends
from harness.core.arrays import Floats
from harness.core.sampler import Sampler
from harness.datasets.simulated import Simulated, true_parameters
from harness.execution.runner import Runner
from harness.execution.study import Study
from harness.models.logistic import Model
from harness.models.weightings import InverseFrequency, Unweighted, Weighting
from harness.reporting import terminal

SCENARIOS = ((1000, 0.13), (2000, 0.034))
WEIGHTINGS = {"none": Unweighted(), "inverse_frequency": InverseFrequency()}


def covered(runner: Runner, source: Simulated, weighting: Weighting) -> Floats:
    """The share of the slopes that the posterior intervals cover, and that the sandwich's do."""
    study = Study(dataset=source.load(), model=Model(), weighting=weighting, intervals="sandwich")
    fit = runner.fit(study.problem, Sampler(chains=2, warmup=300, draws=750, seed=source.seed))
    predictor = study.predictor(study.problem, study.coding, fit.posterior.points())
    assert predictor.interval_points is not None
    truth = true_parameters(source)["beta"]
    draws = np.stack([predictor.points["beta"], predictor.interval_points["beta"]])
    lower, upper = np.quantile(draws, INTERVAL, axis=1)
    return ((lower < truth) & (truth < upper)).mean(axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--datasets", type=int, default=200, help="for each row of the table")
    parser.add_argument("--backend", default="stanli")
    arguments = parser.parse_args()
    (backend,) = chosen_backends([f"backend={arguments.backend}"], None).values()
    out = terminal.console()
    table = terminal.new_table("weighting", "rows", "positive", "posterior", "sandwich")
    with Runner(backend) as runner:
        for rows, prevalence in SCENARIOS:
            sources = [
                Simulated(
                    rows=rows, features=2, prevalence=prevalence, seed=seed, standardize=False
                )
                for seed in range(arguments.datasets)
            ]
            for name, weighting in WEIGHTINGS.items():
                todo = track(sources, f"{rows} rows, {name}", console=out, transient=True)
                hits = np.array([covered(runner, source, weighting) for source in todo])
                errors = hits.std(axis=0, ddof=1) / np.sqrt(len(hits))
                shares = (f"{m:.1%} ± {e:.1%}" for m, e in zip(hits.mean(0), errors, strict=True))
                table.add_row(name, f"{rows:,}", f"{prevalence:.1%}", *shares)
    note = f"± one standard error, over {arguments.datasets} data sets a row."
    terminal.show_table(out, "Coverage of 95% intervals for the slopes", table, note)


if __name__ == "__main__":
    main()
