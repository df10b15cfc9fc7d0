"""`wlbench check`"""

from argparse import Namespace
from collections import Counter

from rich.console import Console
from rich.text import Text

from harness.analysis.sweep import group
from harness.checks.junit import junit_xml
from harness.checks.results import CheckResult
from harness.checks.suite import MODELS, run_suite
from harness.cli.backends import chosen_backends, names_backends
from harness.core.backend import Backend
from harness.core.errors import require
from harness.core.files import write_atomically
from harness.execution.runner import Runner
from harness.reporting import terminal

STYLES = {"passed": "green", "inconclusive": "yellow", "skipped": "dim"}


def main(arguments: Namespace) -> int:
    console, junit = terminal.console(), arguments.junit
    require(not (junit and junit.is_dir()), f"--junit: {junit} is a folder, not a file")
    backends = chosen_backends(arguments.overrides, arguments.config_dir)
    results, unavailable = {}, {}
    for name, backend in backends.items():
        if reason := backend.why_unavailable():
            unavailable[name] = reason
        else:
            results[name] = _run(console, name, backend)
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


def _run(console: Console, name: str, backend: Backend) -> list[CheckResult]:
    checks: list[CheckResult] = []
    with Runner(backend) as runner:
        for model in MODELS:
            with console.status(Text(f"Checking {name}: {model}")):
                checks += run_suite(runner, [model])
    return checks


def _show(console: Console, name: str, backend: Backend, checks: list[CheckResult]) -> None:
    headers = (model.replace("-", "\n") for model in MODELS)
    table = terminal.new_table("level", "check", *headers, left=2 + len(MODELS))
    # The last model is ordinal, so it has every check.
    for row in group(checks, lambda check: check.model)[-1]:
        statuses = {check.model: check.status for check in checks if check.check == row.check}
        cells = (
            Text(statuses[model], STYLES.get(statuses[model], "bold red"))
            if model in statuses
            else ""
            for model in MODELS
        )
        table.add_row(row.level, row.check, *cells)
    versions = ", ".join(" ".join(pair) for pair in backend.versions().items())
    terminal.show_table(console, name, table, versions)
    troubles = (check for check in checks if check.is_trouble)
    # One mistake fails many checks. The first is the simplest, so it says most.
    for first, *others in group(troubles, lambda check: (check.model, check.status)):
        also = f" Also: {', '.join(check.check for check in others)}." if others else ""
        status = (first.status, STYLES.get(first.status, "bold red"))
        console.print(Text.assemble("\n", status, f": {first}.{also}"))
