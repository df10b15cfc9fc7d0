"""`wlbench compare`"""

from argparse import Namespace

from harness.reporting import terminal
from harness.reporting.outputs import prepare_output, write_outputs
from harness.tracking.loading import load_sweep


def main(arguments: Namespace) -> int:
    console = terminal.console()
    sweep = load_sweep(arguments.runs)
    terminal.show_sweep(console, sweep)
    if arguments.output:
        write_outputs(sweep, prepare_output(arguments.output))
        terminal.show_locations(console, arguments.output)
    return sweep.exit_status(skip_unavailable=True)
