"""Finished cells with made-up numbers, so that the report can be tested without a fit."""

import zlib
from html.parser import HTMLParser

import numpy as np
from scipy.special import expit

from harness.analysis.axes import label_cells, titles
from harness.analysis.decisions import Validated, score
from harness.analysis.metrics import all_metrics
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep

HOSTILE = (
    "<script>window.hacked=1</script>",
    '"><img src=x onerror=window.hacked=1>',
    "$\\nosuch{x}$ & 毒性\x01",
)


def cell(
    backend="a",
    weighting="none",
    *,
    dataset="data",
    classes=("no", "yes"),
    features=("x1", "x2"),
    rows=200,
    threshold=0.5,
    validation="in_sample",
    repeat=1,
    lift=1.5,
    shift=0.0,
    seconds=1.0,
    **changes,
):
    """Weighting adds `lift` to the log odds. `shift` moves the posterior, in Monte Carlo errors."""
    names = {"dataset": dataset, "backend": backend, "weighting": weighting}
    names |= {"threshold": threshold, "validation": validation}
    config = names | {"model": "normal", "sampler": "default", "seed": 1, "repeat": repeat}
    config |= {"calibration": "none", "intervals": "posterior"}
    config |= {"sampler.chains": 4, "sampler.warmup": 1000, "sampler.draws": 1000}
    config["validation._target_"] = ".InSample" if validation == "in_sample" else ".Other"
    scored = _scored(rows, len(classes), lift * (weighting != "none"), threshold)
    started = zlib.crc32(f"{dataset}{weighting}{backend}{repeat}".encode())
    fields = {
        "data": {
            "rows": rows,
            "rows_dropped": 0,
            "classes": list(classes),
            "counts": np.bincount(scored.y, minlength=len(classes)).tolist(),
            "features": list(features),
            "class_weights": [1.0] * len(classes),
            "kish_size": rows,
        },
        "problem_hash": f"{dataset}/{weighting}",
    }
    if changes.get("status", "ok") == "ok":
        fields |= {
            "fit_key": f"{dataset}/{weighting}/{backend}/{repeat}",
            "parameters": _parameters(features, shift, zlib.crc32(backend.encode())),
            "diagnostics": {"max_r_hat": 1.001, "divergences": 0}
            | dict.fromkeys(("min_ess_bulk", "min_ess_tail"), 3000),
            "timings": {"startup": 0.5, "compile": 0.25, "sample": seconds},
            "density_residual": 1e-15,
            "versions": {"python": "3.11", backend: "1.2.3"},
            "ran": {"host": "h", "started": started, "finished": started + 1},
            "scored": scored,
            "metrics": {} if "metrics" in changes else all_metrics(scored),
        }
    return CellResult(**names, labels={}, title="", config=config, **fields | changes)


def sweep(*cells):
    labels = label_cells([cell.config for cell in cells])
    for cell, label, title in zip(cells, labels, titles(labels), strict=True):
        cell.labels, cell.title = label, title
    return Sweep(cells)


def hostile_sweep():
    text = {"dataset": HOSTILE[0], "features": HOSTILE, "classes": HOSTILE}
    return sweep(
        cell("a", **text, warnings=[HOSTILE[1]]),
        cell("a", "power", **text),
        cell(HOSTILE[1], **text, shift=30),
        cell("c", **text, status="failed", reason=HOSTILE[0]),
    )


class Page(HTMLParser):
    """A page's elements, and its text as a reader sees it."""

    def __init__(self, html):
        super().__init__()
        self.elements, self._text = [], []
        self.feed(html)
        self.text = " ".join(" ".join(self._text).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._text.append(data)


def _scored(rows, n_classes, lift, threshold):
    rng = np.random.default_rng(0)
    eta = rng.normal(0, 1.5, rows)
    cuts = np.linspace(2, -1, n_classes - 1)[::-1]
    y = np.searchsorted(cuts, eta + rng.logistic(size=rows))
    above = expit(eta[:, None] + lift - cuts)
    probabilities = -np.diff(above, prepend=1, append=0)
    validated = Validated(
        **dict.fromkeys(("probabilities", "lower", "upper"), probabilities),
        above=above,
        severity=expit(eta + lift / 3),
        severity_sd=np.full(rows, 0.1),
        ids=np.arange(rows).astype(str),
        endpoint=np.full(rows, ""),
        y=y,
        unit=np.arange(rows),
        weight=np.ones(rows),
        rank=np.full(rows, np.nan),
        prevalence=np.full(above.shape, 0.2),
        pareto_k=np.full(rows, np.nan),
    )
    return score(validated, threshold, expit(cuts))


def _parameters(features, shift, seed):
    names = ["intercept", *(f"beta[{name}]" for name in features)]
    noise = np.random.default_rng(seed).uniform(-0.015, 0.015, (len(names), 4))
    found = {}
    for name, mean, errors in zip(names, np.linspace(-1, 2, len(names)), noise, strict=True):
        mean += 0.01 * shift
        checked = {"mean": mean, "sd": 0.3, "q5": mean - 0.5, "q95": mean + 0.5}
        found[name] = (
            {
                key: value + error
                for (key, value), error in zip(checked.items(), errors, strict=True)
            }
            | {f"mcse_{key}": 0.01 for key in checked}
            | {"median": mean, "lower": mean - 0.6, "upper": mean + 0.6, "ess_tail": 3000}
        )
    return found
