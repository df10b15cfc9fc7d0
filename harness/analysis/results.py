"""What one cell of a sweep found."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from harness.analysis.decisions import Scored, Threshold
from harness.analysis.diagnostics import Summary
from harness.core.formats import plain

Status = Literal["ok", "failed", "unavailable"]


@dataclass(eq=False, kw_only=True)
class CellResult:
    """One entry of `cells` in results.json, and the per-row predictions that go with it."""

    dataset: str
    backend: str
    weighting: str
    threshold: Threshold
    validation: str
    # The cell's place on each axis of `axes.AXES`, with the settings that tell it apart.
    labels: dict[str, str]
    title: str
    config: dict[str, Any]  # by dotted key
    data: dict[str, Any]  # from `describe_data`
    problem_hash: str
    status: Status = "ok"
    reason: str | None = None
    run_id: str | None = None
    sweep_id: str | None = None
    cached: bool = False
    fit_key: str | None = None
    parameters: Summary = field(default_factory=dict)
    log_odds_ratios: list[str] = field(default_factory=list)  # the parameters that are such
    metrics: dict[str, float | None] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    density_residual: float | None = math.nan  # None where there is no reference density
    versions: dict[str, str] = field(default_factory=dict)
    # Of the fit to all rows: `host`, `started`, `finished`, `peak_megabytes` and `other_load`
    ran: dict[str, Any] = field(default_factory=dict)
    # By class: `max`, `mean`, and how many rows were `refitted`
    pareto_k: dict[str, dict[str, float]] = field(default_factory=dict)
    survey_weights: str | None = None  # the column that weights the rows in the metrics
    # Of a user's own program: its `file` and `hash`, and by the others' hashes, how its density
    # fared `against` them. `odd_one_out` names the file that differs from two that are one model.
    program: dict[str, Any] | None = None
    # By parameter: how far it moves with the `prior` and with the `likelihood`, and the `finding`
    prior_sensitivity: dict[str, dict[str, Any]] = field(default_factory=dict)
    priors: dict[str, dict[str, Any]] = field(default_factory=dict)  # from `named_curves`
    # Of a replicated setting: a row for each replicate, and the mean of their decision curves.
    # Its `metrics` are their means, and it has no fit or scores of its own.
    replicates: list[dict[str, Any]] | None = field(default=None, repr=False)
    net_benefit: dict[str, list[float]] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list)
    outdated: str | None = None  # what the release that stored it is known to have got wrong
    scored: Scored | None = field(default=None, repr=False)

    @property
    def in_sample(self) -> bool:
        return bool(self.config["validation._target_"].endswith(".InSample"))

    @property
    def pools_folds(self) -> bool:
        """Whether its rows were scored by different fits."""
        return bool(self.config["validation._target_"].endswith((".KFold", "Loo")))

    @property
    def areas_are_pooled(self) -> bool:
        """True only of runs that were stored without ranks."""
        return self.pools_folds and not (self.scored and self.scored.is_ranked)

    @property
    def cautions(self) -> list[str]:
        return self.warnings + ([self.outdated] if self.outdated else [])

    @property
    def ess_per_second(self) -> float:
        """The least bulk effective sample size, over the time spent in warm-up and sampling."""
        return self.diagnostics["min_ess_bulk"] / self.timings["sample"]

    @property
    def efficiency(self) -> dict[str, float]:
        """ESS/s and, if gradients were counted, its factors: the sampler and the toolchain."""
        found = {"ess_per_second": self.ess_per_second}
        if gradients := self.diagnostics.get("gradients"):
            found["ess_per_gradient"] = self.diagnostics["min_ess_bulk"] / gradients
            found["gradients_per_second"] = gradients / self.timings["sample"]
        return found

    @property
    def sampler_settings(self) -> dict[str, Any]:
        """As they took effect, which a backend's own keys can change. Not all report them."""
        return {key: self.ran[key] for key in ("metric", "start", "warmup") if key in self.ran}

    def to_dict(self) -> dict[str, Any]:
        record = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "scored"}
        derived = {
            "in_sample": self.in_sample,
            "efficiency": self.efficiency if self.parameters else {},
        }
        return dict(plain(record | derived))

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Self:
        known = {f.name: record[f.name] for f in fields(cls) if f.name in record}
        for name in ("parameters", "diagnostics", "density_residual", "pareto_k"):
            known[name] = nulls_as_nan(known[name])
        return cls(**known | ({"density_residual": None} if known.get("program") else {}))


def nulls_as_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: nulls_as_nan(item) for key, item in value.items()}
    return math.nan if value is None else value
