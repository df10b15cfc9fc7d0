"""A sweep from its overrides to its files and MLflow runs, for every command that samples."""

import shlex
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rich.console import Console

from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep
from harness.cli.compose import Point, composer
from harness.cli.hydra_jobs import end_command, hydra_context, start_command
from harness.cli.hydra_sweep import compose_sweep, folder_of
from harness.cli.launch import Launch
from harness.cli.own_sweep import with_findings
from harness.cli.plan import make_plan
from harness.cli.progress import sweep_progress
from harness.core.environment import store_home
from harness.execution.cell import Outcome
from harness.execution.workspace import Workspace
from harness.reporting.outputs import prepare_output, write_outputs
from harness.reporting.understood import show_understood
from harness.tracking.sweep_log import SweepLog
from harness.tracking.writer import WriterProcess


@dataclass(frozen=True)
class Finished:
    sweep: Sweep
    output: Path
    run_id: str | None
    exit_status: int
    warned: frozenset[str] = frozenset()  # shown before sampling


def run_sweep(
    arguments: list[str],
    console: Console,
    mlflow: WriterProcess,
    *,
    multirun: bool,
    config_dir: Path | None = None,
    config_path: str | None = None,
    config_name: str = "config",
) -> Finished:
    workspace = Workspace(store_home())
    with composer(config_dir, config_path, config_name) as configs:
        points = [Point.of(config) for config in compose_sweep(configs, arguments, multirun)]
        plan, first = make_plan(points, workspace), points[0].composed
        context = hydra_context(configs.loader, first)
        launch = Launch(plan, context, workspace)
        show_understood(console, plan.cells)
        output = prepare_output(Path(plan.settings.output or folder_of(first)))
        prepare_output(folder_of(first))
        start_command(first, context)
        command = shlex.join(a for a in arguments if not a.lstrip("+~").startswith("hydra"))
        with workspace, SweepLog(mlflow, workspace, plan.cells, command) as log:
            if log.error:
                print(f"warning: {log.error}. The sweep goes on without it.", file=sys.stderr)
            results: dict[int, CellResult] = {}
            with sweep_progress(console, len(plan.cells)) as progress:

                def collect(position: int, outcome: Outcome) -> None:
                    results[position] = outcome.result
                    log.log_cell(position, outcome)
                    progress.finish(outcome.result)

                cells = with_findings(plan, partial(progress.step, "comparing densities"))
                if plan.settings.replicates:
                    cells = launch.replicate(progress.replicates)
                launch.run(cells, collect, progress.step)
            sweep = Sweep([results[position] for position in sorted(results)])
            status = sweep.exit_status(skip_unavailable=plan.settings.skip_unavailable)
            log.log_sweep(sweep, output, write_outputs(sweep, output), failed=bool(status))
        end_command(first, context, sweep.cells[-1])
    if log.error:
        advice = "The fits are kept, and the same command logs them once that is mended."
        print(f"error: {log.error}\n{advice}", file=sys.stderr)
    warned = frozenset(text for cell in plan.cells for text in cell.cautions)
    return Finished(sweep, output, log.run_id, status or int(bool(log.error)), warned)
