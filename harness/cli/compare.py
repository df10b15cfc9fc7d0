"""`wlbench compare`"""

from argparse import Namespace

from harness.reporting import terminal
from harness.reporting.outputs import prepare_output, write_outputs
from harness.reporting.terminal_sweep import show_answers, show_sweep
from harness.tracking.loading import load_sweep


def main(arguments: Namespace) -> int:
    console = terminal.console()
    sweep = load_sweep(arguments.runs)
    show_sweep(console, sweep, all_metrics=arguments.all_metrics)
    if arguments.output:
        write_outputs(sweep, prepare_output(arguments.output))
        terminal.show_locations(console, arguments.output)
    show_answers(console, sweep)
    return sweep.exit_status(skip_unavailable=True)
