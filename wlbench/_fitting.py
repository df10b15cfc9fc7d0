"""Fitting from Python."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from harness.analysis.agreement import density_fault
from harness.analysis.decisions import Threshold
from harness.analysis.diagnostics import chain_faults
from harness.analysis.sensitivity import sensitivity_warnings
from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.core.posterior import Posterior
from harness.core.sampler import Sampler
from harness.design.variables import sources_of
from harness.execution.priors import sensitivity_of
from harness.execution.sampled import Sampled
from harness.execution.study import Calibration, Study
from harness.models.classifier import Classifier
from harness.models.endpoints import Pooled
from harness.models.logistic import Model
from harness.models.weightings import Weighting
from wlbench._backends import runner_for
from wlbench._inputs import Data, dataset_of, new_rows, with_weighting

_SUMMARY = ["mean", "sd", "lower", "median", "upper", "mcse_mean", "ess_bulk", "ess_tail", "r_hat"]


class Fit:
    """What `fit` returns."""

    def __init__(self, study: Study, sampled: Sampled, columns: pd.Index) -> None:
        self._study, self._sampled, self._columns = study, sampled, columns
        self._sensitivity = sensitivity_of(study, sampled.posterior)

    def __repr__(self) -> str:
        rows, features = self._study.x.shape
        return f"<Fit on {self.backend}: {rows} rows, {features} features, classes {self.classes}>"

    @property
    def backend(self) -> str:
        return self._sampled.backend

    @property
    def classes(self) -> tuple[str, ...]:
        """Lowest first. Of two, the second is the positive one."""
        return self._study.dataset.classes

    @property
    def endpoints(self) -> tuple[str, ...]:
        """Empty, unless there are several."""
        return self._study.dataset.endpoints

    @property
    def posterior(self) -> Posterior:
        return self._sampled.posterior

    @property
    def diagnostics(self) -> dict[str, float]:
        return dict(self._sampled.diagnostics)

    def summary(self) -> pd.DataFrame:
        """A row for each parameter. `lower` and `upper` bound its central 95% interval."""
        return pd.DataFrame.from_dict(self._sampled.parameters, orient="index")[_SUMMARY]

    def prior_sensitivity(self) -> pd.DataFrame:
        """How far each parameter moves with the `prior` and the `likelihood`, and any `finding`."""
        columns = ["prior", "likelihood", "finding"]
        return pd.DataFrame.from_dict(self._sensitivity, orient="index", columns=columns)

    def predict(
        self,
        data: Data,
        *,
        threshold: Threshold = 0.5,
        calibration: Calibration = "none",
        **dialect: Any,
    ) -> pd.DataFrame:
        """Each row's call and class probabilities. `data` has the columns that were fitted.

        With a file's path, the other keywords are the `dataset.*` keys from `sheet` to `encoding`.
        """
        study = replace(self._study, calibration=calibration)
        study.check_threshold(threshold)
        index, predictors, changes = new_rows(data, study.coding, self._columns, dialect)
        predictor = replace(study.predictor(self.posterior.points()), threshold=threshold)
        table, cautions = predictor.table(predictors)
        for caution in (*changes, *study.correction_cautions(), *cautions):
            warnings.warn(caution, stacklevel=2)
        return table.set_axis(index)


def fit(
    data: Data,
    target: str | Sequence[str] | ArrayLike,
    *,
    backend: str | Backend = "stanli",
    weighting: str | Weighting | ArrayLike = "inverse_frequency",
    model: Classifier | None = None,
    sampler: Sampler | None = None,
    features: Iterable[str] | None = None,
    formula: str | None = None,
    positive: str | float | None = None,
    order: Iterable[str | float] | None = None,
    standardize: bool = True,
    counts: str | ArrayLike | None = None,
    trials: str | ArrayLike | None = None,
    historical: Data | None = None,
    a0: float | None = None,
    **options: Any,
) -> Fit:
    """Fit the binary model to two classes, or the ordinal one to more.

    `data` is a data frame, an array, or a file's path. `target` is a column's name, the labels, or
    a list of the columns of several binary endpoints. `historical` is an older table like `data`.
    `weighting` is a name, `Power`, `EffectiveNumber` or `Cost`, or a weight for each row. The
    options from `features` on, and any others, are the `dataset.*` keys.

    Raises `InputError` for bad input, and `BackendError` if the backend fails or its density is
    not the reference model's. Doubtful data and unreliable chains give warnings.
    """
    sampler = Sampler() if sampler is None else sampler
    require(isinstance(model, Classifier | None), f"model must be a wlbench.Model, not {model!r}")
    require(isinstance(sampler, Sampler), f"sampler must be a wlbench.Sampler, not {sampler!r}")
    columns = {"target": target, "counts": counts, "trials": trials}
    options |= {"features": features, "formula": formula, "standardize": standardize}
    options |= {"positive": positive, "order": order}
    dataset, frame = dataset_of(data, columns, options, historical, a0)
    model = model or (Pooled() if dataset.endpoints else Model())
    dataset, scheme = with_weighting(dataset, frame, weighting)
    study = Study(dataset=dataset, model=model, weighting=scheme)
    for caution in (*dataset.changes, *study.cautions()):
        warnings.warn(caution, stacklevel=2)
    with runner_for(backend) as runner:
        sampled = runner.fit(study.problem, sampler)
    if fault := density_fault(sampled):
        raise BackendError(fault)
    for note in sampled.posterior.notes:
        warnings.warn(note, stacklevel=2)
    if faults := chain_faults(sampled.diagnostics):
        warnings.warn(f"unreliable chains: {'; '.join(faults)}{study.chain_advice()}", stacklevel=2)
    given = pd.Index(sources_of(dataset.design.variables)) if frame is None else frame.columns
    named = [name for name in columns.values() if isinstance(name, str)]
    found = Fit(study, sampled, given.drop([*named, *dataset.endpoints], errors="ignore"))
    for caution in sensitivity_warnings(found._sensitivity, study.problem.model):
        warnings.warn(caution, stacklevel=2)
    return found
