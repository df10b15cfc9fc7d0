"""`wlbench setup`"""

import time
from argparse import Namespace
from functools import partial

from rich.text import Text

from harness.cli.backends import chosen_backends, names_backends, why_not_ready
from harness.core.errors import BackendError
from harness.reporting import terminal


def main(arguments: Namespace) -> int:
    console = terminal.console()
    backends = chosen_backends(arguments.overrides, arguments.config_dir)
    missing = []
    for name, backend in backends.items():
        began = time.monotonic()
        try:
            backend.set_up(partial(console.print, f"{name}:", style="dim"))
            reason = why_not_ready(backend)
        except (BackendError, OSError) as error:
            reason = str(error)
        if reason:
            missing.append(name)
            console.print(Text.assemble(f"{name}: ", ("unavailable", "yellow"), f". {reason}"))
        else:
            took = f" ({time.monotonic() - began:.0f} s)"
            console.print(Text.assemble(f"{name}: ", ("ready", "green"), took))
    # Only a backend that was asked for by name has to succeed.
    asked = names_backends(arguments.overrides)
    return int(bool(missing) and (asked or len(missing) == len(backends)))
