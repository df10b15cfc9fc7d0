"""`wlbench run`"""

from argparse import Namespace

from harness.tracking.writer import writer_process


def main(arguments: Namespace) -> int:
    if arguments.show_config:
        return _show_config(arguments)
    with writer_process() as mlflow:
        # These take as long as MLflow's imports, which have now begun.
        from harness.cli.sweeping import run_sweep
        from harness.reporting import terminal

        console, folder = terminal.console(), arguments.config_dir
        finished = run_sweep(
            arguments.overrides, console, mlflow, multirun=arguments.multirun, config_dir=folder
        )
    terminal.show_sweep(console, finished.sweep)
    terminal.show_locations(console, finished.output, finished.run_id)
    return finished.exit_status


def _show_config(arguments: Namespace) -> int:
    from omegaconf import OmegaConf

    from harness.cli.compose import composer

    with composer(arguments.config_dir) as configs:
        master = configs.master(arguments.overrides)
        points = configs.points(arguments.overrides, master, arguments.multirun)
    print("---\n".join(OmegaConf.to_yaml(point.config) for point in points), end="")
    return 0
