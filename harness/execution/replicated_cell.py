"""A setting with many replicates. Their rows are made first, by `Batch`es, and kept as files."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from harness.analysis.replicates import Summary
from harness.core.files import write_atomically
from harness.core.formats import plain
from harness.execution.cell import ClassifierCell, Outcome, harness_versions
from harness.execution.replicate import Row, blank_row
from harness.execution.runner import Runner, backend_identity


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplicatedCell(ClassifierCell):
    replicates: int
    lost: str = "it left no result"  # what to say of a replicate that has no row

    @cached_property
    def folder(self) -> Path:
        """Named by all that decides the rows, but not by how many there are."""
        fit = [self.fingerprint, backend_identity(self.backend), repr(self.sampler)]
        return self.cache.folder / "replicates" / self.findings_key(fit, self.threshold)

    def file(self, number: int) -> Path:
        return self.folder / f"{number}.json"

    def forget(self, number: int) -> None:
        with self.cache.writing():
            self.file(number).unlink(missing_ok=True)

    def load(self, number: int) -> Row | None:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.file(number).read_bytes()))
        return None

    def save(self, row: Row) -> None:
        with self.cache.writing():
            write_atomically(self.file(row["replicate"]), json.dumps(plain(row)))

    def run(self, runner: Runner, progress: Callable[[str], None]) -> Outcome:
        result = self.blank_result()
        if reason := self.why_unavailable():
            return Outcome(replace(result, status="unavailable", reason=reason, replicates=[]))
        rows = []
        totals: dict[str, Any] = {}
        for number in range(1, self.replicates + 1):
            rows.append(self.load(number) or blank_row(self, number, "failed", self.lost))
            for prefix, curve in rows[-1].pop("net_benefit", {}).items():
                totals[prefix] = totals.get(prefix, 0) + np.array([*curve, 1], dtype=float)
        result.replicates = rows
        result.net_benefit = {key: (sums[:-1] / sums[-1]).tolist() for key, sums in totals.items()}
        result.versions = harness_versions() | self.backend.versions()
        result.timings = {"total": sum(row.get("seconds", 0) for row in rows)}
        summary = Summary(result)
        result.metrics = {key: each.mean for key, each in summary.metrics.items()}
        if summary.counts["failed"] == len(rows):
            reason = f"every replicate failed, the first because {rows[0]['reason']}"
            return Outcome(replace(result, status="failed", reason=reason))
        return Outcome(result)
