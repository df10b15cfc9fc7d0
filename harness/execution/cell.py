"""One cell of a sweep, from its settings to its result."""

import inspect
import platform
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Threshold, Validated, score
from harness.analysis.diagnostics import INTERVAL, Summary, chain_faults
from harness.analysis.metrics import all_metrics
from harness.analysis.predictions import severity_cuts
from harness.analysis.psis import MAX_PARETO_K
from harness.analysis.results import CellResult
from harness.analysis.sensitivity import sensitivity_warnings
from harness.core.backend import Backend
from harness.core.errors import BackendError, InputError
from harness.core.files import digest
from harness.core.parameters import Parameters, flatten
from harness.core.sampler import Sampler
from harness.execution.cache import Cache
from harness.execution.folds import FoldReport, Folds
from harness.execution.predictor import Predictor
from harness.execution.priors import named_curves, sensitivity_of
from harness.execution.runner import Runner
from harness.execution.sampled import Sampled
from harness.execution.study import Study
from harness.execution.validation import Validation
from harness.models.weightings import kish_size


@dataclass(frozen=True, eq=False, kw_only=True)
class Cell(ABC):
    backend: Backend
    sampler: Sampler
    cache: Cache
    config: dict[str, Any]
    labels: dict[str, str]
    title: str
    cautions: list[str]  # known before sampling

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """Equal for cells whose fits should agree."""

    @property
    @abstractmethod
    def notes(self) -> Sequence[str]:
        """How its table was read."""

    @abstractmethod
    def describe_data(self) -> dict[str, Any]: ...

    @abstractmethod
    def describe_model(self) -> str: ...

    @abstractmethod
    def run(self, runner: Runner, progress: Callable[[str], None]) -> "Outcome":
        """A backend's failure becomes the cell's status, and is not raised."""

    def runner(self, cores: int | None, time_limit: float | None) -> Runner:
        return Runner(self.backend, cores=cores, time_limit=time_limit)

    def blank_result(self) -> CellResult:
        names = ("dataset", "backend", "weighting", "validation", "threshold")
        return CellResult(
            **{name: self.config[name] for name in names},
            labels=self.labels,
            title=self.title,
            config=self.config,
            data=self.describe_data(),
            problem_hash=self.fingerprint,
            warnings=list(self.cautions),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassifierCell(Cell):
    study: Study
    validation: Validation
    threshold: Threshold

    @property
    def fingerprint(self) -> str:
        return self.study.problem.fingerprint

    @property
    def notes(self) -> Sequence[str]:
        return self.study.dataset.notes

    def describe_data(self) -> dict[str, Any]:
        return describe_data(self.study)

    def describe_model(self) -> str:
        return self.study.model.describe(len(self.study.dataset.classes))

    def why_unavailable(self) -> str | None:
        return self.backend.why_unavailable() or self.backend.why_unsupported(self.study.problem)

    def findings_key(self, *parts: object) -> str:
        """A hash of `parts`, and of all else that decides what is made of the fits."""
        study, data = self.study, self.study.dataset
        return digest(
            *parts,
            [data.whole_fingerprint, data.a0, data.row_ids, data.scale_once_for_loo],
            [repr(data.generator), study.coding.to_dict(), study.model.to_dict()],
            data.groups,
            data.base_weights,
            [repr(study.weighting), repr(self.validation), study.calibration, study.intervals],
            harness_source(),
            Path(inspect.getfile(type(study.model))).read_bytes(),
        )

    def run(self, runner: Runner, progress: Callable[[str], None]) -> "Outcome":
        return _fit_and_score(self, runner, progress)

    def blank_result(self) -> CellResult:
        return replace(
            super().blank_result(),
            threshold=self.threshold,
            log_odds_ratios=self.study.model.log_odds_ratios(self.study.problem.features),
            survey_weights=getattr(self.study.weighting, "column", None),
        )


@dataclass(frozen=True)
class Outcome:
    """A result, and the bulky things that are logged with it."""

    result: CellResult
    draws: bytes | None = None  # as a netCDF file
    predictor: Predictor | None = None


def _fit_and_score(
    cell: ClassifierCell, runner: Runner, progress: Callable[[str], None]
) -> Outcome:
    result = cell.blank_result()
    if reason := cell.why_unavailable():
        return Outcome(replace(result, status="unavailable", reason=reason))
    study, draws = cell.study, None
    try:
        progress("fitting")
        fit = runner.fit(study.problem, cell.sampler, cell.cache)
        result.fit_key = runner.key(study.problem, cell.sampler)
        draws = fit.netcdf or fit.posterior.to_netcdf()
        record_fit(result, fit, study.chain_advice())
        if fault := density_fault(result):
            raise BackendError(fault)
        whole = study.predictor(fit.posterior.points())
        progress("predicting")
        key = cell.findings_key(result.fit_key, *whole.points.values())
        validated, report = _validate(cell, key, runner, whole, progress)
        _record_priors(result, cell, key, fit)
    except (BackendError, InputError) as error:
        return Outcome(replace(result, status="failed", reason=str(error)), draws)
    result.scored = score(validated, cell.threshold, severity_cuts(study.model, whole.points))
    result.metrics = all_metrics(result.scored)
    _record_folds(result, validated, report)
    if whole.interval_points is not None:
        result.parameters = _with_adjusted_intervals(fit, whole, study.problem.parameters)
    return Outcome(result, draws, replace(whole, threshold=cell.threshold))


def describe_data(study: Study) -> dict[str, Any]:
    """With several endpoints, `counts` and `class_weights` have a pair for each."""
    problem, dataset = study.problem, study.dataset
    found = {
        "hash": dataset.whole_fingerprint,
        "checksum": dataset.checksum,
        "rows": len(dataset.y),
        "rows_dropped": dataset.rows_dropped,
        "classes": list(dataset.classes),
        "counts": dataset.counts().tolist(),
        "features": list(problem.features),
        "class_weights": study.class_factors(study.rows, problem.class_totals).tolist(),
        "kish_size": kish_size(problem.weights),
    }
    if dataset.endpoints:
        found["endpoints"] = list(dataset.endpoints)
    if study.resamples:
        found["resampled_rows"] = len(problem.y)
    if dataset.history:
        found |= {"historical_rows": len(dataset.history.y), "scored_hash": dataset.fingerprint}
    return found


def _validate(
    cell: ClassifierCell,
    key: str,
    runner: Runner,
    whole: Predictor,
    progress: Callable[[str], None],
) -> tuple[Validated, FoldReport]:
    """Predictions are cached too: on large data they cost more than loading the fit."""
    if stored := cell.cache.load_arrays(key):
        return Validated(**stored[0]), FoldReport(**stored[1])
    folds = Folds(
        cell.study,
        cell.validation,
        whole,
        lambda problem: runner.fit(problem, cell.sampler, cell.cache),
        progress,
    )
    validated = folds.run()
    cell.cache.save_arrays(key, validated.arrays(), asdict(folds.report))
    return validated, folds.report


@cache
def harness_source() -> str:
    """Cached findings must not outlive the code that made them."""
    package = Path(__file__).parents[1]
    layers = ("core", "models", "tables", "design", "datasets", "analysis", "execution", "checks")
    return digest(
        *(p.read_bytes() for name in layers for p in sorted(package.glob(f"{name}/**/*.py")))
    )


@cache
def harness_versions() -> dict[str, str]:
    packages = ("wlbench", "numpy", "scipy", "arviz-stats", "scikit-learn")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def record_fit(result: CellResult, fit: Sampled, chain_advice: str = "") -> None:
    result.cached = fit.cached
    result.parameters = fit.parameters
    result.diagnostics = dict(fit.diagnostics)
    result.density_residual = fit.density_residual
    result.timings = dict(fit.timings)
    result.versions = harness_versions() | fit.versions
    result.ran = {"host": fit.host, "started": fit.started, "finished": fit.finished} | fit.usage
    result.ran |= fit.posterior.settings
    result.warnings += fit.posterior.notes
    asked, metric = result.config.get("sampler.metric"), result.ran.get("metric", "not reported")
    if asked and asked != metric:
        result.warnings.append(f"sampler.metric is {asked}, but this fit's metric was {metric}")
    if faults := [f"unreliable chains: {fault}" for fault in chain_faults(fit.diagnostics)]:
        result.warnings += [*faults[:-1], faults[-1] + chain_advice]


def _record_priors(result: CellResult, cell: ClassifierCell, key: str, fit: Sampled) -> None:
    study, key = cell.study, f"{key}-priors"
    if stored := cell.cache.load_arrays(key):
        found = stored[1]
    else:
        found = sensitivity_of(study, fit.posterior), named_curves(study, fit.posterior)
        cell.cache.save_arrays(key, {}, found)
    result.prior_sensitivity, result.priors = found
    result.warnings += sensitivity_warnings(found[0], study.problem.model)


def _record_folds(result: CellResult, validated: Validated, report: FoldReport) -> None:
    if result.in_sample or not (report.fits or result.pools_folds):
        return
    result.timings["folds"] = report.seconds
    result.diagnostics |= {
        "fold_fits": report.fits,
        "noisy_fold_fits": report.noisy,
        "fold_density_residual": report.density_residual,
    }
    if report.noisy:
        result.warnings.append(f"unreliable chains in {report.noisy} of {report.fits} fold fits")
    if np.isnan(validated.pareto_k).all():
        return
    for k, name in enumerate(result.data["classes"]):
        values = validated.pareto_k[validated.y == k]
        result.pareto_k[name] = {
            "max": float(values.max()),
            "mean": float(values.mean()),
            "refitted": int((values > MAX_PARETO_K).sum()),
        }


def _with_adjusted_intervals(fit: Sampled, whole: Predictor, parameters: Parameters) -> Summary:
    """`lower` and `upper` widen. The statistics that agreement rests on stay as drawn."""
    assert whole.interval_points is not None
    columns = flatten(parameters, whole.interval_points)
    lower, upper = np.quantile(columns, INTERVAL, axis=0)
    sd = columns.std(axis=0, ddof=1)
    return {
        name: row
        | {
            "lower": min(row["lower"], float(lower[i])),
            "upper": max(row["upper"], float(upper[i])),
            "sandwich_sd": max(row["sd"], float(sd[i])),
        }
        for i, (name, row) in enumerate(fit.parameters.items())
    }
