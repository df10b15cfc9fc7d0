"""One replicate of one setting: its data, its fits, and the row of figures that is kept of them."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Validated, score
from harness.analysis.diagnostics import INTERVAL, chain_faults
from harness.analysis.metrics import all_metrics
from harness.analysis.net_benefit import net_benefits
from harness.analysis.predictions import severity_cuts
from harness.core.arrays import Floats, count
from harness.core.errors import BackendError, InputError
from harness.design.dataset import Dataset, Generator
from harness.execution.cell import ClassifierCell
from harness.execution.folds import Folds
from harness.execution.predictor import Predictor
from harness.execution.runner import Runner
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.execution.validation import Fresh, InSample
from harness.models.logit_likelihood import LogitLikelihood
from harness.models.problem import Problem

Row = dict[str, Any]

# So far apart that studies with nearby seeds share no replicate.
SEED_STEP = 1_000_003
# Where one fit scores every row, more draws than these would change no metric by much.
ENOUGH_DRAWS: dict[type, int] = {InSample: 1000, Fresh: 250}


def seed_of(seed: int, number: int) -> int:
    """The first replicate is the run that the same command gives with no replicates."""
    return (seed + (number - 1) * SEED_STEP) % 2**31


def example_of(source: Generator, replicates: int) -> Dataset:
    """A data set to plan with. One unlucky draw is a failed replicate, and no reason to refuse."""
    for number in range(1, replicates + 1):
        with suppress(InputError):
            if (data := source.reloaded(seed_of(source.seed, number))).counts().min() > 1:
                return replace(data, generator=source)
    return source.reloaded(source.seed)


def blank_row(cell: ClassifierCell, number: int, status: str, reason: str | None = None) -> Row:
    generator = cell.study.dataset.generator
    return {
        "replicate": number,
        "status": status,
        "reason": reason,
        "seed": seed_of(cell.sampler.seed, number),
        "data_seed": seed_of(generator.seed, number) if generator else None,
    }


@dataclass
class Replicate:
    """Its settings share what fits and predictions they can. All are forgotten with it."""

    number: int
    runner: Runner
    _fits: dict[str, Sampled] = field(default_factory=dict)
    _validated: dict[str, tuple[Validated, list[Sampled]]] = field(default_factory=dict)

    def row(self, cell: ClassifierCell) -> Row:
        try:
            return self._row(cell, self._reseeded(cell))
        except (BackendError, InputError) as error:
            return blank_row(cell, self.number, "failed", str(error))

    def _reseeded(self, cell: ClassifierCell) -> ClassifierCell:
        def moved(part: Any) -> Any:
            has_seed = hasattr(part, "seed")
            return replace(part, seed=seed_of(part.seed, self.number)) if has_seed else part

        data = cell.study.dataset
        if data.generator:
            data = _drawn(data.generator, seed_of(data.generator.seed, self.number))
        study = replace(cell.study, dataset=data, weighting=moved(cell.study.weighting))
        parts = {"sampler": moved(cell.sampler), "validation": moved(cell.validation)}
        return replace(cell, study=study, **parts)

    def _row(self, setting: ClassifierCell, cell: ClassifierCell) -> Row:
        study, whole, fits = cell.study, None, []
        # On real data the fit to all rows is the same in every replicate, and scores nothing.
        if study.dataset.generator or cell.threshold == "cutpoint":
            fits = [self._fit(study.problem, cell)]
            whole = study.predictor(fits[0].posterior.points())
        validated, folds = self._validate(cell, whole)
        cuts = severity_cuts(study.model, whole.points) if whole else np.empty(0)
        scored = score(validated, cell.threshold, cuts)
        faults = [fault for fit in fits + folds for fault in chain_faults(fit.diagnostics)]
        row = blank_row(setting, self.number, "noisy" if faults else "ok", next(iter(faults), None))
        row["seconds"] = sum(fit.timings["sample"] for fit in fits + folds)
        row |= all_metrics(scored) | _posterior_means(study, fits or folds)
        # The truth is in log odds, which another link's coefficients are not.
        if whole and study.dataset.generator and isinstance(study.model, LogitLikelihood):
            row |= _against_truth(whole, study.dataset.generator.truth())
        return row | {"net_benefit": net_benefits(scored)}

    def _fit(self, problem: Problem, cell: ClassifierCell) -> Sampled:
        key = self.runner.key(problem, cell.sampler)
        if key not in self._fits:
            self._fits[key] = self.runner.fit(problem, cell.sampler)
        if fault := density_fault(self._fits[key]):
            raise BackendError(fault)
        return self._fits[key]

    def _validate(
        self, cell: ClassifierCell, whole: Predictor | None
    ) -> tuple[Validated, list[Sampled]]:
        """No metric depends on the sandwich, so it is left out."""
        study, folds = replace(cell.study, intervals="posterior"), []
        by_severity = cell.threshold == "cutpoint"
        key = repr((study.calibration, cell.validation, by_severity))
        if key in self._validated:
            return self._validated[key]

        def fit(problem: Problem) -> Sampled:
            folds.append(self._fit(problem, cell))
            return folds[-1]

        if whole:
            draws = count(whole.points)
            step = max(1, draws // ENOUGH_DRAWS.get(type(cell.validation), draws))
            points = {name: values[::step].copy() for name, values in whole.points.items()}
            whole = replace(whole, points=points, sandwich=None, with_severity=by_severity)
        validated = Folds(study, cell.validation, whole, fit, lambda step: None).run()
        self._validated[key] = validated, folds
        return validated, folds


@lru_cache(maxsize=4)
def _drawn(source: Generator, seed: int) -> Dataset:
    return source.reloaded(seed)


def _posterior_means(study: Study, fits: list[Sampled]) -> Row:
    """Averaged over the folds, where there is no fit to all rows."""
    each = [
        study.model.overview(fit.posterior.points())
        | {f"mean:{name}": row["mean"] for name, row in fit.parameters.items()}
        for fit in fits
    ]
    return {key: float(np.mean([one[key] for one in each])) for key in each[0]}


def _against_truth(whole: Predictor, truth: dict[str, Floats]) -> Row:
    """In the predictors' own units. The plain keys are means over the slopes."""
    features, slopes = whole.coding.features, truth["beta"]
    sets = [whole.points, *filter(None, [whole.interval_points])]
    draws = [_in_own_units(whole, points) for points in sets]
    ends = np.vstack([np.quantile(each, INTERVAL, axis=0) for each in draws])
    true = np.append(slopes, truth.get("intercept", []))
    found: dict[str, Any] = {
        "bias": np.median(draws[0], axis=0) - true,
        "coverage": (ends.min(axis=0) <= true) & (true <= ends.max(axis=0)),
        "interval_width": np.ptp(ends, axis=0),
    }
    names = [*(f"beta[{feature}]" for feature in features), "intercept"]
    row = {kind: float(values[: len(slopes)].mean()) for kind, values in found.items()}
    # Errors in slopes of opposite signs must not cancel, so a positive bias is away from zero.
    row["bias"] = float(np.mean(found["bias"][: len(slopes)] * np.where(slopes < 0, -1, 1)))
    for kind, values in found.items():
        row |= {f"{kind}:{name}": float(v) for name, v in zip(names, values, strict=False)}
    return row


def _in_own_units(whole: Predictor, points: dict[str, Floats]) -> Floats:
    """Draws × the slopes, and then with two classes the intercept, less any correction."""
    model, coding = whole.model, whole.coding
    slopes = model.linear_predictor(np.diag(1 / coding.scale), points).T
    if len(whole.classes) > 2:
        return slopes
    shift = 0 if whole.undo_weights is None else np.diff(np.log(whole.undo_weights))[0]
    intercept = -model.cutpoints(points)[:, 0] - slopes @ coding.center - shift
    return np.column_stack([slopes, intercept])
