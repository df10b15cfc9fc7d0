"""What whole `wlbench` commands cost, each beside its target.

Run it as `python -m benchmarks.speed_commands`, on a quiet machine, after `wlbench setup`.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from backends.stan import StanBackend
from benchmarks.speed_problems import CASES
from benchmarks.speed_support import (
    CHECKOUT,
    PeakMemory,
    add_shared_options,
    footnote,
    machine,
    save,
    spread,
)
from harness.analysis.agreement import DENSITY_LIMIT, density_fault
from harness.core.errors import BackendError, InputError
from harness.core.sampler import Sampler
from harness.execution.runner import Runner

PAPER_SAMPLER = Sampler(chains=5, warmup=1000, draws=2000, target_accept=0.95, metric="diagonal")


@dataclass
class Figure:
    """One value a repeat. The median must not pass `most`, nor fall short of `least`."""

    name: str
    unit: str
    values: list[float]
    most: float | None = None
    least: float | None = None

    @property
    def target(self) -> str:
        if self.most is None and self.least is None:
            return ""
        middle = statistics.median(self.values)
        if self.most is not None:
            return f"≤ {self.most:g}: {'met' if middle <= self.most else 'MISSED'}"
        assert self.least is not None
        return f"≥ {self.least:g}: {'met' if middle >= self.least else 'MISSED'}"


class Commands:
    """Runs wlbench on a scratch store."""

    def __init__(self, folder: Path, checkout: Path = CHECKOUT) -> None:
        self.folder = folder
        self._output, self._store = folder / "out", folder / "store"
        self._environment = os.environ | {
            "WLBENCH_HOME": str(self._store),
            "PYTHONPATH": str(checkout),
        }
        self._environment.pop("MLFLOW_TRACKING_URI", None)
        self.megabytes = 0.0
        self.cells: list[Any] = []  # of the last run

    def empty_store(self) -> None:
        shutil.rmtree(self._store)

    def time(self, *arguments: str, watch: bool = False) -> float:
        """Seconds. With `watch`, it also leaves the peak memory in `megabytes`."""
        command = [str(Path(sys.executable).with_name("wlbench")), *arguments]
        start = time.perf_counter()
        process = subprocess.Popen(
            command, env=self._environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        with process, PeakMemory(process.pid) if watch else nullcontext() as memory:
            said = process.communicate()[0]
            seconds = time.perf_counter() - start
        if process.returncode:
            raise BackendError(f"wlbench {' '.join(arguments)} failed:\n{said.decode()[-1500:]}")
        self.megabytes = memory.megabytes if memory else 0.0
        return seconds

    def run(self, *overrides: str, watch: bool = False) -> float:
        seconds = self.time("run", *overrides, f"output='{self._output}'", watch=watch)
        self.cells = json.loads((self._output / "results.json").read_bytes())["cells"]
        for cell in self.cells:
            residual = cell["density_residual"]
            if residual is None or residual > DENSITY_LIMIT:
                raise BackendError(f"{' '.join(overrides)} failed the density check")
        return seconds


def start_up(commands: Commands, options: Namespace) -> Iterator[Figure]:
    repeats = range(options.repeats)
    yield Figure("wlbench --help", "s", [commands.time("--help") for _ in repeats], most=0.5)
    fresh = [commands.run("backend=stanli", "cache=false") for _ in repeats]
    yield Figure("small stanli run", "s", fresh, most=6)
    first = []
    for _ in repeats:
        commands.empty_store()
        first.append(commands.run("backend=stanli"))
    yield Figure("small stanli run that creates its store", "s", first, most=6)


def cached(commands: Commands, options: Namespace) -> Iterator[Figure]:
    """A cell's cost is what seven more add to a sweep, each with a config and a fit of its own."""
    one = ("-m", "weighting=none")
    weightings = "weighting=none,inverse_frequency,power,effective_number"
    eight = ("-m", weightings, "sampler=default,paper")
    commands.run(*eight)
    pairs = [(commands.run(*one), commands.run(*eight)) for _ in range(options.repeats)]
    yield Figure("cached run, whole process", "s", [few for few, _ in pairs])
    yield Figure("each further cached cell", "s", [(many - few) / 7 for few, many in pairs])


def loo(commands: Commands, options: Namespace) -> Iterator[Figure]:
    overrides = ("dataset=dili", "validation=loo", f"backend={options.backend}", "cache=false")
    ours = [commands.run(*overrides) for _ in range(options.repeats)]
    yield Figure(f"DILI validation=loo, {options.backend}", "s", ours)
    problem = CASES["dili"].problem()
    with Runner(StanBackend(programs="plain")) as runner:
        fit = runner.fit(problem, PAPER_SAMPLER)
    if fault := density_fault(fit):
        raise BackendError(fault)
    plain, fits = fit.timings["sample"], len(problem.y) + 1
    yield Figure("one plain CmdStan fit at the paper's settings", "s", [plain])
    gains = [fits * plain / seconds for seconds in ours]
    yield Figure(f"{fits} times that fit, over validation=loo", "×", gains, least=50)


def scaling(commands: Commands, options: Namespace) -> Iterator[Figure]:
    """The default chains, whose draws × rows would be 6.4 GB, and a prediction for each row."""
    common = (f"backend={options.backend}", f"validation={options.validation}", "cache=false")
    seconds: dict[int, list[float]] = {10_000: [], 100_000: []}
    peaks = []
    for _ in range(options.repeats):
        for rows, times in seconds.items():
            size = (f"dataset.rows={rows}", "dataset.features=20")
            times.append(commands.run(*size, *common, watch=True))
        peaks.append(commands.megabytes)
    for rows, times in seconds.items():
        yield Figure(f"{rows:,} × 20, {options.validation}, {options.backend}", "s", times)
    growth = [large / small for small, large in zip(*seconds.values(), strict=True)]
    yield Figure("ten times the rows", "×", growth, most=12)
    yield Figure("peak memory at 100,000 × 20, all processes", "MB", peaks, most=2000)


def ordinal(commands: Commands, options: Namespace) -> Iterator[Figure]:
    size = ("dataset.rows=25000", "dataset.features=20", "dataset.classes=4")
    common = (f"backend={options.backend}", f"validation={options.validation}", "cache=false")
    seconds = commands.run(*size, *common, watch=True)
    yield Figure(
        f"25,000 × 20 in 4 classes, {options.validation}, {options.backend}", "s", [seconds]
    )
    yield Figure("its least ESS", "", [commands.cells[0]["diagnostics"]["min_ess_bulk"]])
    yield Figure("its peak memory, all processes", "MB", [commands.megabytes], most=2000)


Part = Callable[[Commands, Namespace], Iterator[Figure]]
PARTS: dict[str, Part] = {part.__name__: part for part in (start_up, cached, loo, scaling, ordinal)}


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks.speed_commands", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--backend", default="stanli", help="for loo and the large runs (default stanli)"
    )
    parser.add_argument("--validation", default="in_sample", help="for the large runs")
    add_shared_options(parser)
    return report(PARTS, parser.parse_args(arguments))


def report(parts: dict[str, Part], options: Namespace) -> int:
    """Measure the parts that were asked for, and print their figures."""
    out = Console(markup=False, highlight=False, width=110)
    figures: list[Figure] = []
    where, failures = machine(), []
    with tempfile.TemporaryDirectory() as folder:
        commands = Commands(Path(folder))
        commands.run("backend=stanli")  # Makes the store, which happens once in its life.
        for part in options.parts:
            print(f"measuring {part}", file=sys.stderr)
            try:
                figures += parts[part](commands, options)
            except (BackendError, InputError) as error:
                failures.append(f"{part}: {error}")
    record = {"machine": where, "figures": list(map(asdict, figures)), "failures": failures}
    save(options.json, record)
    table = Table("", "measured", "", "target", box=box.SIMPLE_HEAD)
    for figure in figures:
        table.add_row(figure.name, spread(figure.values), figure.unit, figure.target)
    out.print(table, footnote(where), *failures, sep="\n")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
