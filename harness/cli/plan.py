"""Every cell of a sweep, built and checked before anything is sampled."""

from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

from harness.analysis.axes import label_cells, titles
from harness.analysis.decisions import Threshold
from harness.cli.compose import GROUPS, Point, flatten
from harness.cli.models import build_model, is_auto, names_own, pooled_for_auto
from harness.cli.typed import build, build_target
from harness.core.backend import Backend
from harness.core.errors import require
from harness.core.files import digest
from harness.core.sampler import Sampler
from harness.datasets.simulated import Generated
from harness.datasets.source import Source
from harness.design.costs import with_ordered_costs
from harness.design.dataset import Dataset
from harness.execution.cache import Cache
from harness.execution.cell import Cell, ClassifierCell
from harness.execution.own_cell import OwnCell
from harness.execution.replicate import example_of
from harness.execution.replicated_cell import ReplicatedCell
from harness.execution.study import Calibration, Intervals, Study
from harness.execution.validation import Holdout, InSample, KFold, Validation
from harness.execution.workspace import Workspace
from harness.models.classifier import Classifier
from harness.models.logistic import Model
from harness.models.own import Own
from harness.models.weightings import Column, Weighting


@dataclass(frozen=True, kw_only=True)
class SweepSettings:
    output: str | None
    skip_unavailable: bool
    cache: bool
    repeats: int
    cores: int | None
    time_limit: float | None
    replicates: int | None = None
    batch: int | None = None

    def __post_init__(self) -> None:
        for name in ("repeats", "cores", "time_limit", "replicates", "batch"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} must be positive, not {value}")
        require(
            self.repeats == 1 or not self.replicates,
            "repeats times one fit, and replicates varies the data: give only one of them",
        )
        require(self.replicates or not self.batch, "batch counts replicates, so it needs them")


@dataclass(frozen=True, kw_only=True)
class CellSettings:
    threshold: Threshold
    calibration: Calibration
    intervals: Intervals
    seed: int


@dataclass(frozen=True)
class Plan:
    settings: SweepSettings
    cells: list[Cell]
    points: list[Point]  # that each cell came from


_SWEEP_KEYS = [field.name for field in fields(SweepSettings)]
_NOT_POOLED = [f"model.{key}" for key in Model().scales if key != "intercept_sd"]
_TABLE_GROUPS = ("dataset", "weighting")


def make_plan(points: list[Point], workspace: Workspace) -> Plan:
    for key in _SWEEP_KEYS:
        values = {str(point.config.get(key)) for point in points}
        require(len(values) == 1, f"{key} holds for a whole sweep, so it takes one value")
    given = {key: value for key, value in points[0].config.items() if key in _SWEEP_KEYS}
    settings = build(SweepSettings, given)
    columns = (
        point.config["weighting"].get("column") for point in points if "weighting" in point.config
    )
    weights = list(dict.fromkeys(str(column) for column in columns if column is not None))
    builder = _Builder(weights, settings.replicates or 0)
    parts = [builder.parts(point) for point in points]
    repeated = [
        _repeated(part, repeat) | {"cache": fits}
        for repeat, fits in enumerate(_caches(settings, workspace), 1)
        for part in parts
    ]
    labels = label_cells([part["config"] for part in repeated])
    named = zip(repeated, labels, titles(labels), strict=True)
    cells = [
        _cell(part | {"labels": label, "title": title}, settings.replicates)
        for part, label, title in named
    ]
    return Plan(settings, cells, points * settings.repeats)


def _cell(parts: dict[str, Any], replicates: int | None) -> Cell:
    if not replicates:
        return (OwnCell if "task" in parts else ClassifierCell)(**parts)
    require("task" not in parts, "model=own makes no predictions, so it has none to replicate")
    require(
        parts["study"].dataset.generator or isinstance(parts["validation"], Holdout | KFold),
        "on real data, replicates are repeated splits: add validation=kfold or validation=holdout",
    )
    return ReplicatedCell(**parts, replicates=replicates)


def _repeated(part: dict[str, Any], repeat: int) -> dict[str, Any]:
    """Each repeat has the next seed, since the effective sample size is noisy too."""
    sampler = replace(part["sampler"], seed=(part["sampler"].seed + repeat - 1) % 2**31)
    return part | {"config": part["config"] | {"repeat": repeat}, "sampler": sampler}


def _caches(settings: SweepSettings, workspace: Workspace) -> list[Cache]:
    """A timing run has an empty cache of its own, so that its thresholds still share a fit."""
    if settings.cache and settings.repeats == 1:
        return [Cache(workspace.home / "cache")]
    return [Cache(workspace.scratch / f"cache-{repeat}") for repeat in range(settings.repeats)]


def _short_hash(data: Dataset) -> str:
    labels = data.y if data.labels is None else data.labels
    older = [data.history.fingerprint] if data.history else []
    return digest(data.predictors.to_numpy(), labels, *older)[:8]


class _Builder:
    """Reads each data set once, however many cells use it."""

    def __init__(self, weight_columns: list[str], replicates: int) -> None:
        self._weight_columns, self._replicates = weight_columns, replicates
        self._datasets: dict[str, Dataset] = {}
        self._fold_cautions = cache(lambda validation, dataset: validation.cautions(dataset))
        self._hash = cache(_short_hash)
        self._studies: dict[tuple[Any, ...], Study] = {}

    def parts(self, point: Point) -> dict[str, Any]:
        config = point.config
        for group in GROUPS:
            require(isinstance(config.get(group), dict), f"{group} is needed")
        own = {key: config[key] for key in config if key not in (*GROUPS, *_SWEEP_KEYS)}
        settings = build(CellSettings, own)
        require("seed" not in config["sampler"], "there is no key 'sampler.seed'. Use seed.")
        sampler = build(Sampler, config["sampler"] | {"seed": settings.seed}, "sampler.")
        backend = self._target(Backend, point, "backend")
        validation = self._target(Validation, point, "validation")
        flat = flatten({key: config[key] for key in config if key not in _SWEEP_KEYS})
        kind = self._own_parts if names_own(config["model"]) else self._classifier_parts
        parts = kind(point, settings, validation, flat | point.choices)
        return parts | {"backend": backend, "sampler": sampler}

    def _classifier_parts(
        self, point: Point, settings: CellSettings, validation: Validation, flat: dict[str, Any]
    ) -> dict[str, Any]:
        dataset, weighting = self._table(point, validation)
        model = build_model(point.config["model"], dataset.prior)
        if dataset.endpoints and is_auto(point.config["model"]):
            model = pooled_for_auto(model)
            keys = {
                "model": "pooled",
                "model.shared_sd": model.shared_sd,
                "model.tau_sd": model.tau_sd,
            }
            flat = {k: v for k, v in flat.items() if k not in _NOT_POOLED} | keys
        study = self._study(dataset, model, weighting, settings)
        study.check_threshold(settings.threshold)
        validation.check(study)
        if isinstance(model, Model):  # It goes by its prior, so that `auto` is never a label.
            flat |= {"model": model.prior, "model.prior": model.prior}
        return {
            "study": study,
            "validation": validation,
            "threshold": settings.threshold,
            "cautions": [*study.cautions(), *self._fold_cautions(validation, dataset)],
            "config": flat | {"dataset.hash": self._hash(dataset)},
        }

    def _own_parts(
        self, point: Point, settings: CellSettings, validation: Validation, flat: dict[str, Any]
    ) -> dict[str, Any]:
        own = build(
            Own, {k: v for k, v in point.config["model"].items() if k != "_target_"}, "model."
        )
        for key, is_unused in {
            "validation": isinstance(validation, InSample),
            "threshold": settings.threshold == 0.5,
            "calibration": settings.calibration == "none",
            "intervals": settings.intervals == "posterior",
        }.items():
            require(
                is_unused, f"model=own is sampled but makes no predictions, so it takes no {key}"
            )
        if not (file := own.data_file):
            dataset, weighting = self._table(point, validation)
            require(not dataset.endpoints, "model=own takes one target, and not several endpoints")
            study = self._study(dataset, Model(), weighting, settings)
            flat |= {"dataset.hash": self._hash(dataset)}
            task = own.task(study.problem)
            return {"task": task, "table": study, "cautions": study.cautions(), "config": flat}
        for word in point.overrides:
            require(
                word == "weighting=none" or not word.lstrip("+").startswith(_TABLE_GROUPS),
                f"{word} would have no effect: the programs' data are in {file}",
            )
        task = own.task(None)
        flat = {key: value for key, value in flat.items() if not key.startswith(_TABLE_GROUPS)}
        flat |= {"dataset": f"{own.folder.name}/{file.name}", "weighting": "none"}
        flat |= {"dataset.hash": task.fingerprint[:8]}
        return {"task": task, "table": None, "cautions": [], "config": flat}

    def _table(self, point: Point, validation: Validation) -> tuple[Dataset, Weighting]:
        weighting = self._target(Weighting, point, "weighting")
        dataset = self._dataset(self._target(Source, point, "dataset"), validation, weighting)
        return dataset, with_ordered_costs(weighting, dataset.classes)

    def _target(self, base: Any, point: Point, group: str) -> Any:
        return build_target(base, point.config[group], group)

    def _dataset(self, source: Source, validation: Validation, weighting: Weighting) -> Dataset:
        """A column of weights is a predictor in no cell, or weightings could not be compared."""
        own = weighting.column if isinstance(weighting, Column) else None
        key = repr((source, validation.group, own))
        if key not in self._datasets:
            weight = own or next(iter(self._weight_columns), None)
            if isinstance(source, Generated) and self._replicates:
                require(
                    not (validation.group or weight), "simulated rows have no groups or weights"
                )
                dataset = example_of(source, self._replicates)
            else:
                dataset = source.load(group=validation.group, weight=weight)
            for column in self._weight_columns:
                require(
                    column not in dataset.predictors,
                    f"{column} holds weights, but is also a predictor. List dataset.features.",
                )
            self._datasets[key] = dataset if own else replace(dataset, base_weights=None)
        return self._datasets[key]

    def _study(
        self, dataset: Dataset, model: Classifier, weighting: Weighting, settings: CellSettings
    ) -> Study:
        key = (id(dataset), model, repr(weighting), settings.calibration, settings.intervals)
        if key not in self._studies:
            self._studies[key] = Study(
                dataset=dataset,
                model=model,
                weighting=weighting,
                calibration=settings.calibration,
                intervals=settings.intervals,
            )
        return self._studies[key]
