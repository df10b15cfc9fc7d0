"""`wlbench check model=own`"""

from argparse import Namespace

from rich.console import Console
from rich.text import Text

from harness.analysis.sweep import group
from harness.checks.junit import junit_xml
from harness.checks.programs import BACKENDS, check_folder
from harness.checks.results import CheckResult
from harness.cli.backends import names_backends
from harness.cli.compose import composer
from harness.cli.plan import make_plan
from harness.core.environment import store_home
from harness.core.errors import require
from harness.core.files import write_atomically
from harness.execution.own_cell import OwnCell
from harness.execution.workspace import Workspace
from harness.reporting import terminal

_STYLES = {"passed": "green", "inconclusive": "yellow", "skipped": "dim"}


def asks_for_own(overrides: list[str]) -> bool:
    chosen = (word.removeprefix("model=") for word in overrides if word.startswith("model="))
    return any("own" in options.split(",") for options in chosen)


def main(arguments: Namespace) -> int:
    console, overrides = terminal.console(), arguments.overrides
    is_named = names_backends(overrides)
    with composer(arguments.config_dir) as configs:
        points = configs.points(
            overrides if is_named else [f"backend={','.join(BACKENDS)}", *overrides]
        )
    plan = make_plan(points, Workspace(store_home()))
    cells = [cell for cell in plan.cells if isinstance(cell, OwnCell)]
    require(len(cells) == len(plan.cells), "check model=own on its own, without other models")
    suites: dict[str, list[CheckResult]] = {}
    for same in group(cells, lambda cell: (cell.task.folder, cell.fingerprint, cell.sampler)):
        first = same[0]
        title = first.task.folder.name
        if first.table:
            title += f" on {first.labels['dataset']}, weighting={first.labels['weighting']}"
        title += f" ({len(suites) + 1})" * (title in suites)
        with console.status(Text(f"Checking {title}")) as status:
            suites[title] = check_folder(
                first.task,
                [cell.backend for cell in same],
                is_table=first.table is not None,
                sampler=first.sampler,
                time_limit=plan.settings.time_limit,
                progress=lambda step: status.update(Text(f"Checking {step}")),
            )
        _show(console, title, suites[title])
    if arguments.junit:
        write_atomically(arguments.junit, junit_xml(suites, {}, excused=False))
    return int(any(results[-1].is_trouble for results in suites.values()))


def _show(console: Console, title: str, results: list[CheckResult]) -> None:
    *checks, verdict = results
    console.print(title, style="bold")
    for check in checks:
        name = check.check + ", posteriors" * (check.level == "posterior")
        status = (check.status, _STYLES.get(check.status, "bold red"))
        console.print(Text.assemble("  ", status, f": {name}: {check.message}"), soft_wrap=True)
    text = verdict.message[0].upper() + verdict.message[1:]
    console.print(f"{text}.\n", style=_STYLES.get(verdict.status, "bold red"), soft_wrap=True)
