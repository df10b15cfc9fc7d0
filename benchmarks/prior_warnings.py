"""How often prior sensitivity warns, when it should and when not. See docs/error-rates.md.

python -m benchmarks.prior_warnings [DATA_SETS]
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd

from backends.stan import StanliBackend
from harness.core.sampler import Sampler
from harness.datasets.simulated import Simulated
from harness.execution.priors import sensitivity_of
from harness.execution.runner import Runner
from harness.execution.study import Study
from harness.models.logistic import Model
from harness.models.weightings import InverseFrequency, Unweighted, Weighting


class Case(NamedTuple):
    """The first slope is drawn from Normal(slope, sd). A named prior is Normal(mean, sd)."""

    rows: int
    prevalence: float
    slope: float
    sd: float = 0
    mean: float | None = None
    features: int = 2


CASES = {
    "Default prior, 13 in 100, noise": Case(100, 0.13, 0),
    "Default prior, 13 in 100, signal": Case(100, 0.13, 1.5),
    "Default prior, 6 in 40, 20 features": Case(40, 0.15, 1.5, features=20),
    "Right prior, sd 0.3, 13 in 100": Case(100, 0.13, 1, 0.3, 1),
    "Right prior, sd 0.2, 3% of 1,000": Case(1000, 0.03, 1, 0.2, 1),
    "Right prior, sd 0.05, 13 in 100": Case(100, 0.13, 1, 0.05, 1),
    "Wrong sign, sd 0.3, 13 in 100": Case(100, 0.13, 1, 0.3, -1),
    "Wrong sign, sd 0.2, 3% of 1,000": Case(1000, 0.03, 1, 0.2, -1),
}
SAMPLER = Sampler(chains=2, warmup=300, draws=600)


def rates(runner: Runner, case: Case, weighting: Weighting, datasets: int) -> dict[str, float]:
    """The shares of data sets with each finding, for any slope."""
    rng, findings = np.random.default_rng(1), []
    priors = None if case.mean is None else {"x1": {"mean": case.mean, "sd": case.sd}}
    for seed in range(datasets):
        data = Simulated(
            rows=case.rows,
            features=case.features,
            prevalence=case.prevalence,
            slopes=(rng.normal(case.slope, case.sd),),
            seed=seed,
        ).load()
        study = Study(dataset=data, model=Model(priors=priors), weighting=weighting)
        found = sensitivity_of(study, runner.fit(study.problem, SAMPLER).posterior)
        findings.append({row["finding"] for row in found.values()})
    return {kind: sum(kind in f for f in findings) / datasets for kind in ("conflict", "decides")}


def main() -> None:
    datasets = int(sys.argv[1]) if sys.argv[1:] else 50
    weightings = {"none": Unweighted(), "inverse_frequency": InverseFrequency()}
    with Runner(StanliBackend(), cores=1, is_brief=True) as runner:
        found = {
            (name, kind): rates(runner, case, weighting, datasets)
            for name, case in CASES.items()
            for kind, weighting in weightings.items()
        }
    print(pd.DataFrame(found).T.to_string())


if __name__ == "__main__":
    main()
