"""`wlbench check`"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

from rich.console import Console
from rich.table import Table
from rich.text import Text

from harness.analysis.sweep import batches, group
from harness.checks.junit import junit_xml
from harness.checks.results import CheckResult
from harness.checks.suite import MODELS, Subject, run_suite, subjects_of
from harness.cli import check_own
from harness.cli.backends import chosen_backends, names_backends
from harness.cli.models import chosen_models
from harness.core.backend import Backend
from harness.core.errors import require
from harness.core.files import write_atomically
from harness.execution.runner import Runner
from harness.reporting import terminal

MODELS_A_TABLE = 4
STYLES = {"passed": "green", "inconclusive": "yellow", "skipped": "dim"}


def main(arguments: Namespace) -> int:
    console, junit = terminal.console(), arguments.junit
    require(not (junit and junit.is_dir()), f"--junit: {junit} is a folder, not a file")
    if check_own.asks_for_own(arguments.overrides):
        return check_own.main(arguments)
    given = _by_group(arguments.overrides)
    backends = chosen_backends(given["backend"], arguments.config_dir)
    subjects = subjects_of(chosen_models(given["model"], arguments.config_dir))
    seed = _seed(given["seed"])
    # A backend need not have a newer model, unless that was asked for.
    optional = set() if given["model"] else set(subjects) - set(MODELS)
    results, unavailable = {}, {}
    for name, backend in backends.items():
        if reason := backend.why_unavailable():
            unavailable[name] = reason
        else:
            results[name] = _run(console, name, backend, subjects.values(), optional, seed)
            _show(console, name, backend, results[name])
    # A run that checked nothing is no success.
    excused = bool(results) and not names_backends(arguments.overrides)
    console.print()
    for name, checks in results.items():
        counts = Counter(check.status for check in checks)
        tally = ", ".join(f"{count} {status}" for status, count in counts.items())
        console.print(f"{name}: {tally} in {sum(check.seconds for check in checks):.0f} s")
    for name, reason in unavailable.items():
        state = ("unavailable, so skipped", "yellow") if excused else ("unavailable", "bold red")
        console.print(Text.assemble(f"{name}: ", state, f": {reason}"))
    if junit:
        write_atomically(junit, junit_xml(results, unavailable, excused=excused))
    trouble = any(check.is_trouble for checks in results.values() for check in checks)
    return int(trouble or bool(unavailable and not excused))


def _by_group(overrides: list[str]) -> dict[str, list[str]]:
    given: dict[str, list[str]] = {"backend": [], "model": [], "seed": []}
    for override in overrides:
        key = override.lstrip("+").partition("=")[0].partition(".")[0]
        require(key in given, f"{override!r}: only backend and model keys, and seed, apply here")
        given[key].append(override)
    return given


def _seed(overrides: list[str]) -> int:
    text = overrides[-1].partition("=")[2] if overrides else "1"
    require(text.isdecimal(), f"seed must be one whole number, 0 or more, not {text!r}")
    return int(text)


def _run(
    console: Console,
    name: str,
    backend: Backend,
    subjects: Iterable[Subject],
    optional: set[str],
    seed: int,
) -> list[CheckResult]:
    checks: list[CheckResult] = []
    with Runner(backend) as runner:
        for each in subjects:
            reason = backend.why_unsupported(each.ordinary(seed).problem)
            if reason and each.name in optional:
                console.print(Text(f"{name}: {each.name} is unavailable, so skipped: {reason}"))
                continue
            with console.status(Text(f"Checking {name}: {each.name}")):
                checks += run_suite(runner, [each], seed)
    return checks


def _table(by_model: Sequence[list[CheckResult]]) -> Table:
    headers = (checks[0].model.replace("-", "\n") for checks in by_model)
    table = terminal.new_table("level", "check", *headers, left=2 + len(by_model))
    every = chain(*sorted(by_model, key=len, reverse=True))
    for same in group(every, lambda check: check.check):
        statuses = {c.model: Text(c.status, STYLES.get(c.status, "bold red")) for c in same}
        cells = (statuses.get(checks[0].model, "") for checks in by_model)
        table.add_row(same[0].level, same[0].check, *cells)
    return table


def _show(console: Console, name: str, backend: Backend, checks: list[CheckResult]) -> None:
    versions = ", ".join(" ".join(pair) for pair in backend.versions().items())
    parts = batches(group(checks, lambda check: check.model), MODELS_A_TABLE)
    for part in parts:
        terminal.show_table(console, name, _table(part), versions * (part is parts[-1]))
    troubles = (check for check in checks if check.is_trouble)
    # One mistake fails many checks. The first is the simplest, so it says most.
    for first, *others in group(troubles, lambda check: (check.model, check.status)):
        also = f" Also: {', '.join(check.check for check in others)}." if others else ""
        status = (first.status, STYLES.get(first.status, "bold red"))
        console.print(Text.assemble("\n", status, f": {first}.{also}"))
