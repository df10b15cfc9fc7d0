"""`wlbench run`"""

from argparse import Namespace

from omegaconf import OmegaConf

from harness.cli.compose import composer
from harness.cli.sweeping import run_sweep
from harness.reporting import terminal


def main(arguments: Namespace) -> int:
    console = terminal.console()
    if arguments.show_config:
        with composer(arguments.config_dir) as configs:
            master = configs.master(arguments.overrides)
            points = configs.points(arguments.overrides, master, arguments.multirun)
        print("---\n".join(OmegaConf.to_yaml(point.config) for point in points), end="")
        return 0
    finished = run_sweep(
        arguments.overrides, console, multirun=arguments.multirun, config_dir=arguments.config_dir
    )
    terminal.show_sweep(console, finished.sweep)
    terminal.show_locations(console, finished.output, finished.run_id)
    return finished.exit_status
