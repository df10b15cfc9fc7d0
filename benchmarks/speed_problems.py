"""The problems that are timed, each with inverse-frequency weights."""

from dataclasses import dataclass

from harness.core.sampler import Sampler
from harness.datasets.named import Dili, Fish, PaperSimulated, Tox21
from harness.datasets.simulated import Simulated
from harness.datasets.source import Source
from harness.execution.study import Study
from harness.models.logistic import Model
from harness.models.problem import Problem
from harness.models.weightings import InverseFrequency


@dataclass(frozen=True)
class Case:
    source: Source
    sampler: Sampler

    def problem(self) -> Problem:
        dataset = self.source.load()
        model = Model(prior=dataset.prior)
        return Study(dataset=dataset, model=model, weighting=InverseFrequency()).problem


# Smallest first, since a worker keeps its memory. The large ones have short chains to save time.
CASES = {
    "paper_simulated": Case(PaperSimulated(), Sampler(chains=2, warmup=1000, draws=2000)),
    "dili": Case(Dili(), Sampler(chains=2, warmup=1000, draws=1000)),
    "fish": Case(Fish(), Sampler(chains=2, warmup=1000, draws=1000)),
    "tox21": Case(Tox21(), Sampler(chains=2, warmup=300, draws=500)),
    "10000x20": Case(Simulated(rows=10_000, features=20), Sampler(chains=2, warmup=300, draws=500)),
    "100000x20": Case(
        Simulated(rows=100_000, features=20), Sampler(chains=2, warmup=150, draws=150)
    ),
}
DEFAULT_CASES = ["paper_simulated", "dili", "10000x20"]
