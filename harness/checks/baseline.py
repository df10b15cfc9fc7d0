"""A sweep's fits as a small JSON file, with one line for each parameter."""

import json
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from harness.analysis.agreement import STATISTICS, density_fault
from harness.analysis.axes import FIT_AXES, describe, label_cells, varying_axes
from harness.analysis.diagnostics import Summary, chain_faults
from harness.analysis.results import CellResult
from harness.core.errors import InputError, require
from harness.core.files import write_atomically
from harness.core.formats import check_format, plain
from harness.released import without_old_defaults

FORMAT = 2  # Adds a null density residual. A file with none is still written as 1.
COLUMNS = (*STATISTICS, *(f"mcse_{name}" for name in STATISTICS), "ess_tail")
_DIAGNOSTICS = ("max_r_hat", "min_ess_bulk", "min_ess_tail", "divergences")
_GROUPS = [axis for axis in FIT_AXES if axis != "repeat"]
_NOT_SETTINGS = ("dataset.hash", "backend.sweep")
_PATHS = ("dataset.path", "dataset.historical", "backend.programs", "model.path", "model.data")


@dataclass(frozen=True, kw_only=True)
class Data:
    """`hash` is exact. `checksum` lets a last bit differ, as it may on another machine."""

    hash: str
    checksum: float | None
    counts: list[int]
    class_weights: list[float]


@dataclass(frozen=True, kw_only=True)
class Record:
    """One fit, from a baseline or from a run."""

    name: str
    settings: dict[str, Any]
    data: Data
    versions: dict[str, str]
    seconds: float
    density_residual: float | None
    diagnostics: dict[str, float]
    parameters: Summary
    # These two describe a run, and are not saved.
    failure: str | None = None
    cached: bool = False

    @property
    def backend(self) -> str:
        return str(self.settings["backend"])


def records(cells: Sequence[CellResult]) -> list[Record]:
    """A record for each fit, however many cells score it or time it."""
    require(
        not any(cell.replicates for cell in cells),
        "replicates keep no posterior, so they cannot be a baseline, or be held to one",
    )
    fits: dict[str, list[CellResult]] = {}
    first_keys: dict[tuple[str, str | None], str | None] = {}
    for cell in cells:
        same = repr((_settings(cell), cell.data["hash"]))
        # Repeats have other seeds, and stand with the first of their sweep.
        key = first_keys.setdefault((same, cell.sweep_id), cell.fit_key)
        fits.setdefault(f"{same}{key}", []).append(cell)
    labels = label_cells([same[0].config for same in fits.values()])
    varying = [axis for axis in varying_axes(labels) if axis in _GROUPS]
    return [
        _record(same, describe(label, ["dataset", "weighting", "backend", *varying]))
        for same, label in zip(fits.values(), labels, strict=True)
    ]


def save(path: Path, fits: Sequence[Record]) -> None:
    """Only fits that a later run can be held to are saved, and only over another baseline."""
    require(fits, "the run has no fit to save")
    for fit in fits:
        faults = [fit.failure] if fit.failure else chain_faults(fit.diagnostics)
        require(not faults, f"{fit.name} cannot be a baseline: {'; '.join(faults)}")
        twins = sum(other.settings == fit.settings for other in fits)
        require(twins == 1, f"{fit.name} was fitted {twins} times with the same settings: save one")
    if path.exists() and path.stat().st_size:
        _read(path, advice=". It was left as it is: choose another file.")
    ordered = sorted(fits, key=lambda fit: fit.name)
    version = FORMAT if any(fit.density_residual is None for fit in fits) else 1
    content = {"format": version, "columns": COLUMNS, "fits": [_stored(fit) for fit in ordered]}
    write_atomically(path, _lines(plain(content)) + "\n")


def load(path: Path) -> list[Record]:
    content = _read(path)
    adapter = TypeAdapter(list[Record], config=ConfigDict(allow_inf_nan=False))
    try:
        fits = adapter.validate_python([_restored(fit) for fit in content["fits"]])
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        raise InputError(f"{path} is damaged: fits.{where}: {error.errors()[0]['msg']}") from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    require(fits and all(fit.parameters for fit in fits), f"{path} is damaged: it lacks its fits")
    return fits


def _settings(cell: CellResult) -> dict[str, Any]:
    settings = {
        key: value
        for key, value in sorted(without_old_defaults(cell.config).items())
        if key.partition(".")[0] in _GROUPS and key not in _NOT_SETTINGS and value is not None
        if not key.endswith("._target_")
    }
    # Another machine has other folders.
    paths = {key: Path(str(settings[key])) for key in _PATHS if key in settings}
    return settings | {key: p.name if p.is_absolute() else p.as_posix() for key, p in paths.items()}


def _record(cells: list[CellResult], name: str) -> Record:
    first = cells[0]
    fresh = [cell for cell in cells if not cell.cached]
    failures = (f"{cell.status}: {cell.reason}" for cell in cells if cell.status != "ok")
    return Record(
        name=name,
        settings=_settings(first),
        data=Data(
            hash=first.data["hash"][:16],
            checksum=first.data.get("checksum"),
            counts=first.data["counts"],
            class_weights=first.data["class_weights"],
        ),
        versions=first.versions,
        seconds=statistics.median(cell.timings.get("sample", math.nan) for cell in fresh or cells),
        density_residual=first.density_residual,
        diagnostics=first.diagnostics,
        parameters=first.parameters,
        failure=next(failures, None) or density_fault(first),
        cached=not fresh,
    )


def _stored(fit: Record) -> dict[str, Any]:
    return {
        "name": fit.name,
        "settings": fit.settings,
        "data": vars(fit.data),
        "versions": fit.versions,
        "seconds": float(f"{fit.seconds:.3g}"),
        "density_residual": fit.density_residual and float(f"{fit.density_residual:.1g}"),
        "diagnostics": {name: float(f"{fit.diagnostics[name]:.4g}") for name in _DIAGNOSTICS},
        "parameters": {name: _row(row) for name, row in fit.parameters.items()},
    }


def _row(row: dict[str, float]) -> list[float]:
    """To a hundredth of a Monte Carlo error or better, whatever the parameter's scale."""
    decimals = 2 - math.floor(math.log10(min(row["mcse_mean"], row["mcse_sd"])))
    return [round(row[name], decimals) for name in COLUMNS[:-1]] + [round(row["ess_tail"])]


def _restored(stored: dict[str, Any]) -> dict[str, Any]:
    rows = stored["parameters"].items()
    return stored | {
        "settings": {group: stored["settings"][group] for group in _GROUPS[:4]}
        | without_old_defaults(stored["settings"]),
        "diagnostics": {name: stored["diagnostics"][name] for name in _DIAGNOSTICS},
        "parameters": {name: dict(zip(COLUMNS, row, strict=True)) for name, row in rows},
    }


def _read(path: Path, advice: str = "") -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not a baseline: {error}{advice}") from None
    require(isinstance(content, dict) and "fits" in content, f"{path} is not a baseline{advice}")
    check_format(content.get("format"), FORMAT, str(path))
    return dict(content)


def _lines(value: Any, indent: str = "") -> str:
    """Indented JSON, but with a list of numbers or names on one line."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        items = (f"{inner}{_lines(key)}: {_lines(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "[\n" + ",\n".join(inner + _lines(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
