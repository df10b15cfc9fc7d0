"""How replicated settings are arranged for people, in the terminal and in the report alike."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from harness.analysis.axes import AXES, describe
from harness.analysis.metrics import metric_of
from harness.analysis.replicates import AGAINST_TRUTH, Estimate, Summary
from harness.analysis.sweep import Sweep
from harness.reporting import views
from harness.reporting.answers import Answer
from harness.reporting.wording import capital, counted, headline_metrics, listing

_BINARY = ("auc", "sensitivity", "specificity", "brier")
_CALIBRATION = ("calibration_intercept", "calibration_slope")
_NAMES = {"bias": "slopes' bias", "coverage": "slopes' coverage", "interval_width": "slopes' width"}
MCSE_NOTE = "In brackets: the Monte Carlo error of the mean, which more replicates make smaller."
SHARED_ROWS_NOTE = (
    "These replicates are splits of one table, and share rows. Their Monte Carlo errors show "
    "only the luck of the split, and not how another sample would differ."
)
TRUTH_NOTE = (
    "Bias is the slopes' mean error, counted as positive away from zero. Coverage is the share of "
    "their 95% intervals that hold the truth, and width is those intervals' mean width."
)


@dataclass(frozen=True)
class Family:
    """Settings that scored the same rows. The first is their baseline."""

    title: str
    summaries: list[Summary]

    @cached_property
    def names(self) -> list[str]:
        return views.setting_names([summary.cell for summary in self.summaries])

    @property
    def named(self) -> list[tuple[str, Summary]]:
        return list(zip(self.names, self.summaries, strict=True))

    @cached_property
    def every_metric(self) -> list[str]:
        return list(dict.fromkeys(key for summary in self.summaries for key in summary.metrics))

    @cached_property
    def main_metrics(self) -> dict[str, str]:
        """By key. A model's own figures, such as `mean_tau`, come last."""
        cell = self.summaries[0].cell
        is_binary = len(cell.data["classes"]) == 2
        names = {key: name(key) for key in (*_BINARY, *_CALIBRATION)} if is_binary else {}
        own = (key for key in self.every_metric if key.startswith("mean_") and not _is_metric(key))
        names = (names or headline_metrics(cell)) | {key: name(key) for key in (*_NAMES, *own)}
        return {key: text for key, text in names.items() if key in self.every_metric}

    def notes(self, keys: list[str]) -> list[str]:
        """What a reader of these metrics must know."""
        found = [TRUTH_NOTE] * any(key in AGAINST_TRUTH for key in keys)
        for setting, summary in self.named:
            finished = len(summary.rows) - summary.counts["failed"]
            found += [
                f"{capital(name(key))} is undefined in {finished - each.count} of {finished} "
                f"replicates of {setting}."
                for key in keys
                if (each := summary.metrics.get(key)) and each.count < finished
            ]
        return found

    def troubles(self) -> list[str]:
        found = []
        for setting, summary in self.named:
            reasons = Counter(row["reason"] for row in summary.rows if row["status"] == "failed")
            found += [
                f"{setting}: {count} failed: {reason}" for reason, count in reasons.most_common(3)
            ]
        return found


def families(sweep: Sweep) -> list[Family]:
    found = []
    for summaries in sweep.families:
        cells = [summary.cell for summary in summaries]
        alike = [axis for axis in AXES if len({cell.labels[axis] for cell in cells}) == 1]
        always = [axis for axis in ("dataset", "backend") if axis in alike]
        title = sweep.name(cells[0], alike, always)
        title = (
            title if "dataset" in alike else f"{describe(vars(cells[0]), ['dataset'])} · {title}"
        )
        about = (
            f"{counted(len(summaries[0].rows), 'replicate')}, {views.validation_caveat(cells[0])}"
        )
        found.append(Family(f"{title} ({about})", summaries))
    return found


def overall(sweep: Sweep) -> Answer:
    """How many replicates the figures rest on."""
    counts: Counter[str] = Counter()
    for summary in sweep.summaries:
        counts.update(summary.counts)
    if not counts:
        return Answer("None ran.", tone="bad")
    tally = listing(f"{count:,} {status}" for status, count in counts.items())
    sentences = [
        "A noisy replicate has unreliable chains, and stays in every figure."
        * bool(counts["noisy"]),
        "A failed one has no figures, so if failures depend on the data, the rest are a biased "
        "sample. The same command tries them again." * bool(counts["failed"]),
        SHARED_ROWS_NOTE * any(summary.shares_rows for summary in sweep.summaries),
        "The metrics are in-sample, and so optimistic: add validation=fresh."
        * any(cell.in_sample for cell in sweep.cells),
    ]
    tone = "bad" if counts["failed"] else "unsure" if counts["noisy"] else "good"
    headline = f"Over {counted(len(sweep.summaries), 'setting')}: {tally}."
    return Answer(headline, list(filter(None, sentences)), tone)


def name(key: str) -> str:
    prefix, _, last = key.rpartition("/")
    return f"{prefix} " * bool(prefix) + _NAMES.get(last, metric_of(last).name)


def with_error(found: Estimate | None, signed: bool = False) -> str:
    if not found or found.mean is None:
        return "–"
    error = "" if found.mcse is None else f" ({found.mcse:.{4 if 0 < found.mcse < 0.001 else 3}f})"
    return views.number(found.mean, signed) + error


def median(found: Estimate | None) -> str:
    return "–" if not found or found.median is None else views.number(found.median)


def _is_metric(key: str) -> bool:
    return bool(metric_of(key).once or metric_of(key).resampled)
