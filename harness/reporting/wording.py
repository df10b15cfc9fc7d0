"""Metrics, cuts and lists in plain words."""

from collections.abc import Iterable

from harness.analysis.bootstrap import Change
from harness.analysis.metrics import metric_of
from harness.analysis.results import CellResult

_BINARY_HEADLINE = ("sensitivity", "specificity", "ppv", "balanced_accuracy", "auc", "brier")
_ORDINAL_HEADLINE = ("accuracy", "balanced_accuracy", "rps")


def metric_name(key: str) -> str:
    """Without its cut."""
    return metric_of(key).name


def is_gain(key: str, change: Change) -> bool:
    """For a metric with an interval. The calibration metrics have none."""
    return ((change.difference or 0) < 0) == metric_of(key).less_is_better


def cut_names(cell: CellResult) -> dict[str, str]:
    """What counts as positive, by the prefix of each cut's metrics."""
    classes = cell.data["classes"]
    if len(classes) == 2:
        return {"": f"class “{classes[1]}”"}
    return {f"above_{k}/": f"above class “{name}”" for k, name in enumerate(classes[:-1], 1)}


def headline_metrics(cell: CellResult) -> dict[str, str]:
    """The few that the answers speak of, by key. They are fixed, and not chosen by their result."""
    cuts = cut_names(cell)
    if len(cuts) == 1:
        return {key: metric_name(key) for key in _BINARY_HEADLINE}
    return {key: f"overall {metric_name(key)}" for key in _ORDINAL_HEADLINE} | {
        prefix + name: f"{name} {cut}"
        for prefix, cut in cuts.items()
        for name in ("sensitivity", "specificity")
    }


def listing(items: Iterable[str], most: int = 12) -> str:
    *others, last = [*dict.fromkeys(items)]
    if len(others) >= most:
        others, last = others[: most - 1], f"{len(others) - most + 2} more"
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
