"""`wlbench report`"""

from argparse import Namespace

from harness.reporting import terminal
from harness.reporting.outputs import prepare_output, write_outputs
from harness.tracking.loading import load_sweep


def main(arguments: Namespace) -> int:
    write_outputs(load_sweep(arguments.runs), prepare_output(arguments.output))
    terminal.show_locations(terminal.console(), arguments.output)
    return 0
