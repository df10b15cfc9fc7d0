"""Whether a folder's programs are one model."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial

from harness.analysis.agreement import judge
from harness.analysis.own_agreement import NOT_COMPARABLE, on_shared
from harness.checks.gaps import compare_densities
from harness.checks.probes import Side
from harness.checks.results import CheckResult, Finding, Level, Status
from harness.core.arrays import Points
from harness.core.backend import Backend
from harness.core.errors import BackendError, require
from harness.core.own import FILES, Layout, OwnTask
from harness.core.sampler import Sampler
from harness.execution.own_runner import OwnRunner
from harness.execution.sampled import Sampled
from harness.models.own import weighted_and_repeated

BACKENDS = ("stanli", "pymc", "turing")
# The draws need only be near the posterior: the probes go further out from them.
EXPLORER = Sampler(chains=1, warmup=100, draws=20, max_treedepth=5, target_accept=0.8)
# A derived quantity that is larger is most likely one value a row, whose draws would fill memory.
MOST_DERIVED = 100
_STATUSES: dict[str, Status] = {"agree": "passed", "disagree": "failed"}


@dataclass
class ProgramCheck:
    """`runners` holds one for each file. `sampler` judges posteriors where densities cannot be."""

    task: OwnTask
    runners: Mapping[str, OwnRunner]
    is_table: bool
    seed: int = 1
    sampler: Sampler | None = None
    progress: Callable[[str], None] = lambda step: None
    results: dict[tuple[str, ...], CheckResult] = field(default_factory=dict, init=False)
    layouts: dict[str, Layout] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._draws: dict[str, Points] = {}
        self._fits: dict[str, Sampled] = {}

    def run(self) -> None:
        """`results` is by a check's kind, and then its files."""
        for file in self.runners:
            self._check(("runs", file), f"{file} runs", partial(self._load, file))
        for file in self.layouts if self.is_table else ():
            name = f"{file}, integer weights"
            self._check(("weights", file), name, partial(self._weights, file))
        for pair in itertools.combinations(self.layouts, 2):
            name = " against ".join(pair)
            self._check(("density", *pair), name, partial(self._densities, *pair))
            if self.sampler and self._mismatch(*pair):
                self._check(("posterior", *pair), name, partial(self._posteriors, *pair))

    @property
    def shared(self) -> tuple[str, ...]:
        """The quantities by which programs with different parameters can still be judged."""
        if not any(self._mismatch(*pair) for pair in itertools.combinations(self.layouts, 2)):
            return ()
        layouts = self.layouts.values()
        counts = Counter(item for e in layouts for item in (e.parameters | e.derived).items())
        sampled = {name for layout in layouts for name in layout.parameters}
        return tuple(
            name
            for (name, shape), count in counts.items()
            if count > 1 and (name in sampled or math.prod(shape) <= MOST_DERIVED)
        )

    @property
    def odd_one_out(self) -> str | None:
        """The program that differs from two others which are one model."""
        found = {key[1:]: r.status for key, r in self.results.items() if key[0] == "density"}
        found |= {key[1:]: r.status for key, r in self.results.items() if key[0] == "posterior"}
        for file in self.layouts if len(found) == 3 else ():
            if all(s == ("failed" if file in pair else "passed") for pair, s in found.items()):
                return file
        return None

    def verdict(self) -> CheckResult:
        """It passes only if every other check did."""
        statuses = {result.status for result in self.results.values()}
        broken = [f for key, r in self.results.items() if r.status == "error" for f in key[1:]]
        weights = [
            k[1] for k, r in self.results.items() if (k[0], r.status) == ("weights", "failed")
        ]
        pairs = [r.status for key, r in self.results.items() if len(key) == 3]
        finding: Finding
        if "failed" in pairs:
            odd = f": {self.odd_one_out} is the odd one out" if self.odd_one_out else ""
            finding = "failed", f"not one model{odd}"
        elif weights:
            finding = "failed", f"the weights do not count as rows in {', '.join(weights)}"
        elif broken:
            files = ", ".join(dict.fromkeys(broken))
            finding = "error", f"not proved: {files} could not be evaluated"
        elif not pairs:
            finding = (
                "inconclusive",
                f"not proved: {min(self.layouts)} has nothing to be compared with",
            )
        elif "inconclusive" in statuses:
            finding = "inconclusive", "not proved: some densities could not be compared"
        else:
            finding = "passed", f"one model: {', '.join(self.layouts)}"
        return self.result("density", "one model", finding, 0)

    def result(self, level: Level, check: str, finding: Finding, seconds: float) -> CheckResult:
        status, message = finding
        return CheckResult(
            model=self.task.folder.name,
            check=check,
            level=level,
            status=status,
            message=message,
            seconds=seconds,
        )

    def _check(self, key: tuple[str, ...], name: str, check: Callable[[], Finding]) -> None:
        self.progress(name)
        began = time.perf_counter()
        try:
            finding = check()
        except BackendError as error:
            finding = "error", str(error)
        level: Level = "posterior" if key[0] == "posterior" else "density"
        self.results[key] = self.result(level, name, finding, time.perf_counter() - began)

    def _load(self, file: str) -> Finding:
        backend = self.runners[file].backend
        if reason := backend.why_unavailable():
            advice = "To go without it, name only the other backends"
            return "error", f"{backend.name} is unavailable: {reason.rstrip('.')}. {advice}"
        layout = self.layouts[file] = self.runners[file].call("layout", self.task)
        return "passed", f"its parameters are {_declared(layout.parameters)}"

    def _side(self, file: str) -> Side:
        return Side(file, self.runners[file], self.task)

    def _explored(self, file: str) -> Points:
        """Any program with the same parameters will do, and the first is the quickest."""
        alike = [other for other in self.layouts if not self._mismatch(file, other)]
        sampler = replace(EXPLORER, seed=self.seed % 2**31)
        if alike[0] not in self._draws:
            self._draws[alike[0]] = self.runners[alike[0]].call("explore", self.task, sampler)
        return self._draws[alike[0]]

    def _mismatch(self, first: str, second: str) -> str | None:
        a, b = (self.layouts[file].parameters for file in (first, second))
        parts = [
            f"only {file} has {_declared(only)}"
            for file, own, other in ((first, a, b), (second, b, a))
            if (only := {name: shape for name, shape in own.items() if other.get(name) != shape})
        ]
        return ", and ".join(parts) or None

    def _densities(self, first: str, second: str) -> Finding:
        if mismatch := self._mismatch(first, second):
            advice = "If only the names differ, map them in names.json"
            return "inconclusive", f"{NOT_COMPARABLE}, since {mismatch}. {advice}"
        draws = self._explored(first)
        return compare_densities(self._side(first), self._side(second), draws, self.seed)

    def _weights(self, file: str) -> Finding:
        runner, labels = self.runners[file], ("the weighted table", "the table of repeated rows")
        weighted, repeated = (
            Side(label, runner, replace(self.task, values=values))
            for label, values in zip(labels, weighted_and_repeated(self.task.data), strict=True)
        )
        if runner.call("layout", repeated.task).parameters != self.layouts[file].parameters:
            return "skipped", "it has parameters for each row, so rows cannot be repeated"
        status, message = compare_densities(weighted, repeated, self._explored(file), self.seed)
        return status, "integer weights are not repeated rows: " * (status == "failed") + message

    def _posteriors(self, first: str, second: str) -> Finding:
        assert self.sampler
        task = replace(self.task, kept=self.shared)
        for file in (first, second):
            if file not in self._fits:
                self._fits[file] = replace(self.runners[file].fit(task, self.sampler), backend=file)
        found = judge(self._fits[first], self._fits[second])
        return _STATUSES.get(found.verdict, "inconclusive"), on_shared(found)


def _declared(shapes: Mapping[str, tuple[int, ...]]) -> str:
    return ", ".join(
        f"{name}[{','.join(map(str, shape))}]" if shape else name for name, shape in shapes.items()
    )


def check_folder(
    task: OwnTask,
    backends: Sequence[Backend],
    *,
    is_table: bool,
    sampler: Sampler,
    time_limit: float | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> list[CheckResult]:
    """Of the programs in these backends' languages. The last result is the verdict."""
    found = [backend.for_own_programs() for backend in backends]
    for backend, own in zip(backends, found, strict=True):
        require(own, f"{backend.name} has no way to run a folder of your own programs")
    chosen = {own.file: own.quickest() for own in found if own and not own.why_unsupported(task)}
    require(chosen, f"{task.folder} has no program for {', '.join(b.name for b in backends)}")
    with ExitStack() as stack:
        runners = {
            file: stack.enter_context(OwnRunner(chosen[file], time_limit=time_limit))
            for file in FILES
            if file in chosen
        }
        check = ProgramCheck(task, runners, is_table, sampler.seed, sampler, progress)
        check.run()
    left_out = []
    for file in (file for file in FILES if file not in chosen):
        why = (
            "no backend was named for it"
            if (task.folder / file).is_file()
            else "the folder has none"
        )
        left_out.append(check.result("density", f"{file} runs", ("skipped", why), 0))
    return [*left_out, *check.results.values(), check.verdict()]
