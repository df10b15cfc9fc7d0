"""Each backend against its plain version, and against a hand-derived gradient as the limit.

Run it as `python -m benchmarks.speed`, on a quiet machine. Compilation is never timed, warm-up
always is, and a fit that fails the density check is reported and not counted.
"""

import math
import sys
import time
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from backends.pymc import PyMCBackend
from backends.stan import StanBackend, StanliBackend
from backends.turing import TuringBackend
from benchmarks import speed_limit
from benchmarks.speed_gradients import Probe, seconds_per_gradient
from benchmarks.speed_problems import CASES, DEFAULT_CASES
from benchmarks.speed_support import (
    PeakMemory,
    add_shared_options,
    footnote,
    machine,
    ratio,
    save,
    spread,
)
from harness.analysis.agreement import DENSITY_LIMIT, density_fault, density_residual
from harness.core.arrays import Points
from harness.core.backend import Backend
from harness.core.errors import BackendError, InputError
from harness.core.parameters import constrain, log_jacobian
from harness.execution.runner import Runner
from harness.models.problem import Problem

# Each backend as we ship it, and on its plain programs. Both have the same sampler.
BACKENDS: dict[str, tuple[Backend, Backend]] = {
    kind.name: (kind(), kind(programs="plain"))
    for kind in (StanBackend, StanliBackend, PyMCBackend, TuringBackend)
}


@dataclass
class Row:
    """Each list has one entry a repeat."""

    problem: str
    backend: str
    version: str
    gradient_seconds: list[float] = field(default_factory=list)
    sample_seconds: list[float] = field(default_factory=list)
    ess_per_second: list[float] = field(default_factory=list)
    max_r_hat: list[float] = field(default_factory=list)
    peak_megabytes: list[float] = field(default_factory=list)
    density_residual: list[float] = field(default_factory=list)
    packages: dict[str, str] = field(default_factory=dict)
    failure: str | None = None


def seeded_points(problem: Problem, count: int = 5) -> Points:
    random = np.random.default_rng(0)
    shapes = problem.shapes.items()
    free = {name: random.normal(0, 0.3, (count, *shape)) for name, shape in shapes}
    return constrain(problem.parameters, free)


def measure_limit(row: Row, problem: Problem, repeats: int) -> None:
    points, data = seeded_points(problem), speed_limit.data_of(problem)
    flat = speed_limit.flatten(problem, points)
    own = np.array([speed_limit.log_density_and_gradient(q, data, q.copy()) for q in flat])
    residual = density_residual(
        own - log_jacobian(problem.parameters, points), problem.log_density(points)
    )
    if not residual <= DENSITY_LIMIT:
        row.failure = f"the hand-derived density has residual {residual:.1e}"
        return
    timer = speed_limit.gradient_function(problem, points)
    timer(1)
    row.gradient_seconds, row.density_residual = seconds_per_gradient(timer, repeats), [residual]


def measure(row: Row, runner: Runner, problem: Problem, options: Namespace) -> None:
    """Raises `BackendError`, leaving the row empty, unless every fit passes the density check."""
    points = seeded_points(problem, 1)
    runner.log_density(problem, points)  # Starts the worker and compiles, outside every figure.
    assert runner.worker
    fits, peaks = [], []
    deadline = time.monotonic() + options.patience
    for seed in range(1, options.repeats + 1):
        with PeakMemory(runner.worker.pid) as memory:
            fit = runner.fit(problem, replace(CASES[row.problem].sampler, seed=seed))
        if fault := density_fault(fit):
            raise BackendError(fault)
        if not math.isfinite(fit.diagnostics["max_r_hat"] + fit.diagnostics["min_ess_bulk"]):
            raise BackendError("the chains did not move")
        fits.append(fit)
        peaks.append(memory.megabytes)
        if time.monotonic() > deadline:
            break
    arguments = ("gradient_seconds", problem, points, options.repeats)
    row.gradient_seconds = runner.worker.call(*arguments, limit=None)[0]
    row.peak_megabytes = peaks
    for fit in fits:
        row.sample_seconds.append(fit.timings["sample"])
        row.ess_per_second.append(fit.diagnostics["min_ess_bulk"] / fit.timings["sample"])
        row.max_r_hat.append(fit.diagnostics["max_r_hat"])
        row.density_residual.append(fit.density_residual)


def run(problems: dict[str, Problem], options: Namespace, notes: Console) -> list[Row]:
    rows = []
    for name, problem in problems.items():
        rows.append(Row(name, "numba", "limit"))
        measure_limit(rows[-1], problem, options.repeats)
    for backend_name in options.backends:
        for version, backend in zip(("ours", "plain"), BACKENDS[backend_name], strict=True):
            if reason := backend.why_unavailable():
                notes.print(f"{backend_name} ({version}) is unavailable: {reason}")
                continue
            with Runner(Probe(backend)) as runner:
                for name, problem in problems.items():
                    notes.print(f"{name}: {backend_name} ({version})")
                    rows.append(Row(name, backend_name, version, packages=backend.versions()))
                    try:
                        measure(rows[-1], runner, problem, options)
                    except BackendError as error:
                        rows[-1].failure = str(error)
    return rows


def table(name: str, rows: list[Row]) -> Table:
    sampler = CASES[name].sampler
    title = f"{name}: {sampler.chains} chains of {sampler.warmup} + {sampler.draws}"
    shown = Table("", title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for column in ("gradient µs", "× limit", "least ESS/s", "× plain", "R-hat", "peak MB", "fits"):
        shown.add_column(column, justify="right")
    plain = {row.backend: row.ess_per_second for row in rows if row.version == "plain"}
    limit = next(row.gradient_seconds for row in rows if row.version == "limit")
    for row in rows:
        cost = ratio(row.gradient_seconds, limit)
        gain = ratio(row.ess_per_second, plain.get(row.backend, []))
        shown.add_row(
            f"{row.backend} {row.version}",
            "failed" if row.failure else spread(row.gradient_seconds, 1e6),
            f"{cost:.1f}" if cost else "-",
            spread(row.ess_per_second),
            f"{gain:.1f}" if gain and row.version == "ours" else "-",
            f"{max(row.max_r_hat):.3f}" if row.max_r_hat else "-",
            f"{max(row.peak_megabytes):,.0f}" if row.peak_megabytes else "-",
            str(len(row.sample_seconds) or "-"),
        )
    return shown


def parse(arguments: list[str] | None) -> Namespace:
    parser = ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--backends", nargs="+", choices=BACKENDS, default=list(BACKENDS))
    parser.add_argument("--problems", nargs="+", choices=CASES, default=DEFAULT_CASES)
    parser.add_argument(
        "--patience",
        type=float,
        default=10,
        metavar="SECONDS",
        help="start no further repeat of a fit after this long (default 10)",
    )
    add_shared_options(parser)
    return parser.parse_args(arguments)


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    out = Console(markup=False, highlight=False, width=110)
    notes = Console(markup=False, highlight=False, stderr=True)
    try:
        problems = {name: CASES[name].problem() for name in CASES if name in options.problems}
    except InputError as error:
        notes.print(str(error))
        return 2
    where = machine()
    rows = run(problems, options, notes)
    samplers = {name: asdict(CASES[name].sampler) for name in problems}
    save(options.json, {"machine": where, "samplers": samplers, "rows": list(map(asdict, rows))})
    for name in problems:
        out.print(table(name, [row for row in rows if row.problem == name]))
    out.print(footnote(where))
    failed = [row for row in rows if row.failure]
    for row in failed:
        out.print(f"{row.problem}: {row.backend} ({row.version}) failed: {row.failure}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
