"""One simulated data set through the product's folds and intervals, held against the truth."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.error_rates.scenarios import SCHEMES, Scenario
from harness.analysis.bootstrap import change_intervals
from harness.analysis.decisions import Threshold, Validated, score
from harness.analysis.diagnostics import INTERVAL
from harness.analysis.metrics import resampled_metrics
from harness.analysis.tallies import tallies
from harness.execution.folds import Folds
from harness.execution.predictor import Predictor
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.models.endpoints import Pooled
from harness.models.logistic import Model
from harness.models.problem import Problem
from harness.models.weightings import Undersample, Unweighted

Record = dict[str, Any]
THRESHOLDS: tuple[Threshold, ...] = (0.5, "prevalence")
_NO_CUTS = np.empty(0)


def trial(
    scenario: Scenario, rng: np.random.Generator, fit: Callable[[Problem], Sampled]
) -> Iterator[Record]:
    data = scenario.draw(rng)
    studies = [
        Study(dataset=data, model=Pooled() if data.endpoints else Model(), weighting=weighting)
        for weighting in (Unweighted(), scenario.weighting)
    ]
    wholes = [study.predictor(fit(study.problem).posterior.points()) for study in studies]
    for name, study, whole in zip(("none", "weighted"), studies, wholes, strict=True):
        if not (data.endpoints or studies[1].resamples):  # These have no sandwich.
            yield {"kind": "fit", "weighting": name, **_of_the_fit(scenario, study, whole)}
    if not scenario.schemes:
        return
    undersampled = isinstance(scenario.weighting, Undersample)
    populations = [
        Validated.join([_population(scenario, *each) for each in whole.by_endpoint().items()])
        for whole in wholes
    ]
    truths = {at: [_metrics(rows, at) for rows in populations] for at in THRESHOLDS}
    for scheme in scenario.schemes:
        runs = [
            Folds(study, SCHEMES[scheme], whole, fit, lambda step: None).run()
            for study, whole in zip(studies, wholes, strict=True)
        ]
        if runs[0].is_ranked and len(scenario.shares) == 2 and not data.endpoints:
            pooled = [replace(rows, rank=rows.rank + np.nan) for rows in runs]
            found = (_metrics(rows, 0.5)["auc"] for rows in (*populations, *runs, *pooled))
            names = (f"{a}, {b}" for a in ("new rows", "ranked", "pooled") for b in ("none", "w"))
            yield {"kind": "auc", "scheme": scheme, **dict(zip(names, found, strict=True))}
        for at, (old, new) in truths.items():
            before, after = (score(rows, at, _NO_CUTS) for rows in runs)
            for key, change in change_intervals(
                before, after, 1, undersampled=undersampled
            ).items():
                place = {"kind": "change", "scheme": scheme, "threshold": str(at), "metric": key}
                ends = {"lower": change.lower, "upper": change.upper, "star": change.is_clear}
                yield place | ends | {"truth": new[key] - old[key]}


def _of_the_fit(scenario: Scenario, study: Study, whole: Predictor) -> Record:
    """Weighting moves the intercept on purpose, so only the slopes have a true value to cover."""
    repaired = replace(study, intervals="sandwich", calibration="corrected")
    predictor = repaired.predictor(whole.points)
    assert predictor.interval_points is not None
    ends = [
        np.quantile(points["beta"], INTERVAL, axis=0)
        for points in (whole.points, predictor.interval_points)
    ]
    plain, both = ends[0], np.vstack(ends)
    risks = replace(predictor, sandwich=None).predict(study.problem.x).probabilities
    below = 1 / (1 + np.exp((study.problem.x @ scenario.beta)[:, None] - scenario.cutpoints))
    return {
        "posterior": np.mean((plain[0] < scenario.beta) & (scenario.beta < plain[1])),
        "sandwich": np.mean((both.min(0) < scenario.beta) & (scenario.beta < both.max(0))),
        "warned": any(text.startswith("sandwich") for text in repaired.cautions()),
        "worst risk": np.abs(risks - np.diff(below, prepend=0, append=1)).max(),
    }


def _population(scenario: Scenario, endpoint: str, whole: Predictor) -> Validated:
    """Every point of the population once for each class, weighted by that class's probability."""
    size, classes = scenario.probabilities.shape
    rows = np.tile(np.arange(size), classes)
    unknown = np.full(len(rows), np.nan)
    return Validated(
        **whole.predict(scenario.population).take(rows).arrays(),
        ids=rows.astype(str),
        endpoint=np.full(len(rows), endpoint),
        y=np.repeat(np.arange(classes), size),
        unit=rows,
        weight=scenario.probabilities.T.ravel(),
        rank=unknown,
        prevalence=np.tile(whole.prevalence, (len(rows), 1)),
        pareto_k=unknown,
    )


def _metrics(rows: Validated, threshold: Threshold) -> dict[str, float]:
    """With several endpoints, each one's and their means."""
    each = [
        {
            (endpoint, cut + key): float(values[0])
            for cut, tally in tallies(scored).items()
            for key, values in resampled_metrics(tally).items()
        }
        for endpoint, scored in score(rows, threshold, _NO_CUTS).by_endpoint().items()
    ]
    found = {endpoint + key: value for one in each for (endpoint, key), value in one.items()}
    values = np.mean([list(one.values()) for one in each], axis=0)
    return found | {key: float(mean) for (_, key), mean in zip(each[0], values, strict=True)}
