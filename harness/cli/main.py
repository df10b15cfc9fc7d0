"""The entry point: dispatch, and the exit status."""

import gc
import importlib
import io
import logging
import os
import signal
import sys
from argparse import Namespace

from harness.cli.parser import build_parser
from harness.core.errors import BackendError, InputError, StorageError


def console_script() -> int:
    """`main` for a process of its own, which mostly imports: little of that is garbage."""
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every log is UTF-8.
    status = main()
    gc.freeze()
    return status


def main(argv: list[str] | None = None) -> int:
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    _show_log()
    try:
        # Slurm and CI end a job with SIGTERM, which deserves the same clean-up as Ctrl-C.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        return int(importlib.import_module(f"harness.cli.{arguments.command}").main(arguments))
    except KeyboardInterrupt:
        print("\nInterrupted. The same command carries on from here.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, BackendError, StorageError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _show_log() -> None:
    """Downloads and skipped lines are told through `logging`, which Python users can silence."""
    log = logging.getLogger("harness")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.INFO)


def _parse(argv: list[str]) -> Namespace:
    parser, commands = build_parser()
    if not argv or argv[0] not in commands:
        parser.parse_args(argv or ["--help"])
        parser.error("the command comes first")
    command, rest = commands[argv[0]], argv[1:]
    if "--output" in command.format_help():
        # The habit of `wlbench run` works too.
        rest = [f"--{word}" if word.startswith("output=") else word for word in rest]
    return command.parse_intermixed_args(rest, Namespace(command=argv[0]))
