"""A sweep's cells, and what follows from them: verdicts, and the effects of weighting."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from harness.analysis.agreement import Agreement, decision_gap, judge
from harness.analysis.axes import AXES, FIT_AXES, describe, varying_axes
from harness.analysis.effects import Effect, effect
from harness.analysis.own_agreement import Densities, densities, with_densities
from harness.analysis.races import Race, race
from harness.analysis.replicates import Summary, summarise_family
from harness.analysis.results import CellResult

T = TypeVar("T")

FORMAT = 1
_BULKY = ("replicates", "net_benefit")  # replicates.csv and the report have them


@dataclass(frozen=True)
class Comparison:
    """Two fits of one problem, each represented by its first cell."""

    first: CellResult
    second: CellResult
    agreement: Agreement
    # Over the cells that score both fits alike. None if there are no such cells.
    max_probability_gap: float | None
    differing_rows: list[str]
    densities: Densities | None = None  # of a user's own programs

    def to_dict(self) -> dict[str, Any]:
        first, second = self.first, self.second
        return {
            "dataset": first.dataset,
            "weighting": first.weighting,
            "backends": [first.backend, second.backend],
            "verdict": self.agreement.verdict,
            "max_z": self.agreement.max_z,
            "level": self.agreement.level,
            "reason": self.agreement.reason,
            **({"densities": self.densities} if self.densities else {}),
            "max_probability_gap": self.max_probability_gap,
            "differing_rows": self.differing_rows,
            "cells": [first.title, second.title],
            "run_ids": [first.run_id, second.run_id],
            "problem_hash": first.problem_hash,
        }


@dataclass(frozen=True)
class Sweep:
    """The cells may come from one command, or from several stored sweeps."""

    cells: Sequence[CellResult]

    @cached_property
    def axes(self) -> list[str]:
        """The axes on which cells of one data set differ."""
        return varying_axes([cell.labels for cell in self.cells])

    @property
    def ok(self) -> list[CellResult]:
        return [cell for cell in self.cells if cell.status == "ok"]

    @property
    def scored(self) -> list[CellResult]:
        """Without a user's own programs and replicated settings, which keep no predictions."""
        return [cell for cell in self.ok if not cell.program and not cell.replicates]

    @cached_property
    def families(self) -> list[list[Summary]]:
        """Replicated settings that scored the same rows, each family with its baseline first."""

        def rows(cell: CellResult) -> Hashable:
            data = cell.data.get("scored_hash", cell.data["hash"])
            return data, *(cell.labels[axis] for axis in ("validation", "seed", "backend"))

        replicated = (cell for cell in self.cells if cell.replicates)
        return [summarise_family(cells) for cells in group(replicated, rows)]

    @property
    def is_replicated(self) -> bool:
        return any(cell.replicates is not None for cell in self.cells)

    @property
    def summaries(self) -> list[Summary]:
        return [summary for family in self.families for summary in family]

    def name(self, cell: CellResult, among: Iterable[str], always: Iterable[str] = ()) -> str:
        """The cell's place on the `always` axes, and on those of `among` that vary."""
        return describe(cell.labels, [*always, *(axis for axis in among if axis in self.axes)])

    @cached_property
    def fits(self) -> list[list[CellResult]]:
        """The cells of each fit that was sampled, its density right or wrong."""
        sampled = (cell for cell in self.cells if cell.parameters)
        return group(sampled, lambda c: (c.fit_key, c.ran["started"], c.labels["weighting"]))

    @property
    def has_one_fit(self) -> bool:
        return len(self.repeats) == 1

    @cached_property
    def overlapping(self) -> bool:
        """Whether two fits ran on one machine at once, which spoils their timings."""
        spans = sorted(
            {tuple(c.ran[k] for k in ("host", "started", "finished")) for c, *_ in self.fits}
        )
        return any(a[0] == b[0] and b[1] < a[2] for a, b in itertools.pairwise(spans))

    @cached_property
    def repeats(self) -> list[list[CellResult]]:
        """A cell for each timing of each fit. The speed of a wrong model means nothing."""
        right = (cells[0] for cells in self.fits if any(cell.status == "ok" for cell in cells))
        return group(right, lambda cell: _place_of_fit(cell, without=("repeat",)))

    @cached_property
    def entrants(self) -> list[list[list[CellResult]]]:
        """For each problem that several backends were timed on, each one's repeats."""
        timed = (same for same in self.repeats if all(c.ess_per_second > 0 for c in same))
        problems = group(timed, lambda same: _place_of_fit(same[0], ("repeat", "backend")))
        return [backends for backends in problems if len(backends) > 1]

    @cached_property
    def races(self) -> list[Race]:
        return [race(entrants) for entrants in self.entrants]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Fits of the identical problem: across backends in a sweep, and across sweeps."""
        found = []
        for fits in group(self.fits, lambda cells: cells[0].problem_hash):
            fits.sort(key=lambda cells: cells[0].labels["backend"])
            for first, second in itertools.combinations(fits, 2):
                if _comparable(first[0], second[0]):
                    found.append(_compare(first, second))
        return found

    @cached_property
    def effects(self) -> list[Effect]:
        """Each weighted cell against its unweighted twin."""
        free = ("weighting", "threshold", "calibration")
        found = []
        for cells in group(self.scored, lambda cell: place(cell, without=free)):
            unweighted = [cell for cell in cells if cell.weighting == "none"]
            for cell in cells:
                twin = None if cell.weighting == "none" else _twin(cell, unweighted)
                if twin:
                    found.append(effect(twin, cell))
        return found

    def exit_status(self, *, skip_unavailable: bool = False) -> int:
        excused = ("ok", "unavailable") if skip_unavailable and self.ok else ("ok",)
        failed = any(cell.status not in excused for cell in self.cells)
        failed = failed or any(summary.counts["failed"] for summary in self.summaries)
        return int(failed or any(c.agreement.verdict == "disagree" for c in self.comparisons))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "cells": [
                {key: value for key, value in cell.to_dict().items() if key not in _BULKY}
                for cell in self.cells
            ],
            "summaries": [summary.to_dict() for summary in self.summaries],
            "agreement": [comparison.to_dict() for comparison in self.comparisons],
            "weighting_effects": [effect.to_dict() for effect in self.effects],
            "speed": [each.to_dict() for each in self.races],
            "fits_overlapped": self.overlapping,
        }


def group(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Items with equal keys, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def place(cell: CellResult, *, without: Iterable[str]) -> tuple[str, ...]:
    """Equal for cells that differ only on the axes named."""
    return tuple(cell.labels[axis] for axis in AXES if axis not in without)


def _place_of_fit(cell: CellResult, without: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(cell.labels[axis] for axis in FIT_AXES if axis not in without)


def _comparable(first: CellResult, second: CellResult) -> bool:
    # A fit says nothing about itself, and each repeat has verdicts of its own.
    if first.fit_key == second.fit_key or first.config["repeat"] != second.config["repeat"]:
        return False
    same = all(first.labels[axis] == second.labels[axis] for axis in FIT_AXES if axis != "backend")
    return same or first.sweep_id != second.sweep_id


def _compare(first: list[CellResult], second: list[CellResult]) -> Comparison:
    gaps, rows = [], []
    for a, b in itertools.product(first, second):
        alike = place(a, without=FIT_AXES) == place(b, without=FIT_AXES)
        if alike and a.scored and b.scored and _same_rows(a, b):
            gap, differing = decision_gap(a.scored, b.scored)
            gaps.append(gap)
            rows += differing
    verdict = judge(first[0], second[0])
    if first[0].program and second[0].program:
        found = densities(first[0].program, second[0].program)
        return Comparison(first[0], second[0], with_densities(verdict, *found), None, [], found[0])
    return Comparison(first[0], second[0], verdict, max(gaps, default=None), [*dict.fromkeys(rows)])


def _same_rows(a: CellResult, b: CellResult) -> bool:
    assert a.scored and b.scored
    same_folds = a.config.get("validation.seed") == b.config.get("validation.seed")
    return same_folds and a.scored.ids.tolist() == b.scored.ids.tolist()


def _twin(cell: CellResult, unweighted: list[CellResult]) -> CellResult | None:
    """The unweighted cell at the same threshold; failing that, the only one that there is."""
    unweighted = [other for other in unweighted if _same_rows(cell, other)]
    same = [other for other in unweighted if other.threshold == cell.threshold]
    if same or len({other.threshold for other in unweighted}) == 1:
        return (same or unweighted)[0]
    return None
