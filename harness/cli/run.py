"""`wlbench run`"""

from argparse import Namespace

from harness.core.errors import require
from harness.tracking.writer import writer_process


def main(arguments: Namespace) -> int:
    prints_config = arguments.cfg or arguments.show_config
    for flag in ("resolve", "package"):
        require(prints_config or not getattr(arguments, flag), f"--{flag} goes with --cfg")
    if prints_config or arguments.info or arguments.hydra_help:
        from harness.cli.showing import show

        return show(arguments)
    with writer_process() as mlflow:
        # These take as long as MLflow's imports, which have now begun.
        from harness.cli.sweeping import run_sweep
        from harness.reporting import terminal
        from harness.reporting.terminal_sweep import show_answers, show_sweep

        console = terminal.console()
        finished = run_sweep(
            arguments.overrides,
            console,
            mlflow,
            multirun=arguments.multirun,
            config_dir=arguments.config_dir,
            config_path=arguments.config_path,
            config_name=arguments.config_name,
        )
    show_sweep(console, finished.sweep, finished.warned, all_metrics=arguments.all_metrics)
    terminal.show_locations(console, finished.output, finished.run_id)
    show_answers(console, finished.sweep)
    return finished.exit_status
