"""What a cell is called in MLflow: its metrics, parameters and tags."""

import hashlib
import math
import re
from collections.abc import Mapping

from harness.analysis.replicates import Summary
from harness.analysis.results import CellResult
from harness.tracking.writer import MAX_VALUE_LENGTH

FORMAT = 1
FORMAT_TAG = "wlbench.format"
POSITION_TAG = "wlbench.position"
SWEEP_TAG = "wlbench.sweep"
_PLAIN = re.compile(r"[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*")


def safe_key(name: str) -> str:
    """A user's name as part of an MLflow key. Different names give different keys."""
    factors = name.split(":")
    if len(name) <= 60 and all(_PLAIN.fullmatch(factor) for factor in factors):
        return " x ".join(factors)
    readable = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
    return f"{readable} {hashlib.sha256(name.encode()).hexdigest()[:10]}"


def cell_metrics(cell: CellResult) -> dict[str, float]:
    found: dict[str, float | None] = {_metric_key(k): v for k, v in cell.metrics.items()}
    if cell.replicates:
        summary = Summary(cell)
        found |= {f"replicates/{status}": count for status, count in summary.counts.items()}
        for key, each in summary.metrics.items():
            found |= {f"{part}/{_metric_key(key)}": vars(each)[part] for part in ("median", "mcse")}
    found["data/kish_size"] = cell.data.get("kish_size")
    if cell.parameters:
        found["density_residual"] = cell.density_residual
        found |= cell.efficiency
        found |= {name: cell.ran.get(name) for name in ("peak_megabytes", "other_load")}
    found |= {f"diagnostics/{name}": value for name, value in cell.diagnostics.items()}
    found |= {f"time/{name}": value for name, value in cell.timings.items()}
    for name, row in cell.pareto_k.items():
        found |= {f"pareto_k/{safe_key(name)}/{key}": value for key, value in row.items()}
    if cell.prior_sensitivity:
        found["diagnostics/prior_sensitivity"] = max(
            row["prior"] for row in cell.prior_sensitivity.values()
        )
    for name, row in cell.parameters.items():
        base, _, index = name.partition("[")
        key = f"{base}/{safe_key(index[:-1])}" if index else base
        found |= {f"posterior/{key}/{statistic}": row[statistic] for statistic in ("mean", "sd")}
    return finite(found)


def _metric_key(key: str) -> str:
    """Its prefix may be the name of an endpoint."""
    prefix, _, name = key.rpartition("/")
    return f"{safe_key(prefix)}/{name}" if prefix else name


def cell_params(cell: CellResult) -> dict[str, str]:
    given = {key: value for key, value in cell.config.items() if value is not None}
    given |= {"replicates": len(cell.replicates)} if cell.replicates else {}
    given |= {f"ran.{name}": value for name, value in cell.sampler_settings.items()}
    given |= {f"version.{name}": value for name, value in cell.versions.items()}
    given |= {f"data.{k}": v for k, v in cell.data.items() if k not in ("kish_size", "checksum")}
    return {
        ".".join(map(safe_key, key.split("."))): str(value)
        for key, value in given.items()
        if not key.endswith("._target_")
    }


def cell_tags(cell: CellResult) -> dict[str, str]:
    names = ("dataset", "backend", "weighting", "validation", "threshold", "status")
    tags = {name: str(getattr(cell, name)) for name in names}
    tags |= {name: str(getattr(cell, name)).lower() for name in ("cached", "in_sample")}
    tags |= {"kind": "cell", "problem": cell.problem_hash[:12]}
    notes = [cell.reason] if cell.reason else cell.warnings
    if notes:
        tags["reason" if cell.reason else "warning"] = "; ".join(notes)[:MAX_VALUE_LENGTH]
    return tags


def finite(values: Mapping[str, float | None]) -> dict[str, float]:
    """MLflow has no null. An undefined metric is left out, so that no chart draws it as 0."""
    return {key: v for key, v in values.items() if v is not None and math.isfinite(v)}
