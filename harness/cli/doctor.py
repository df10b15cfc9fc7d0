"""`wlbench doctor`"""

import platform
from argparse import Namespace
from importlib.metadata import version
from importlib.util import find_spec

from rich.table import Table
from rich.text import Text

from harness.cli.backends import chosen_backends, names_backends
from harness.core.environment import available_cores, is_offline, store_home, user_cache
from harness.reporting import terminal
from harness.reporting.store import shown_uri


def main(arguments: Namespace) -> int:
    backends = chosen_backends(arguments.overrides, arguments.config_dir)
    reasons = {name: backend.why_unavailable() for name, backend in backends.items()}
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    table.add_row("wlbench", f"{version('wlbench')} on Python {platform.python_version()}")
    table.add_row("cores", str(available_cores()))
    table.add_row("store", str(store_home()))
    table.add_row("MLflow", shown_uri())
    table.add_row("toolchains", str(user_cache()))
    table.add_row("downloads", "off (WLBENCH_OFFLINE)" if is_offline() else "allowed")
    no_rdkit = "unavailable: SMILES need the `chem` extra. Run `pip install rdkit`."
    table.add_row("chemistry", "ready" if find_spec("rdkit") else no_rdkit)
    table.add_row()
    for name, reason in reasons.items():
        if reason:
            table.add_row(name, Text.assemble(("unavailable", "yellow"), f": {reason}"))
        else:
            versions = ", ".join(" ".join(pair) for pair in backends[name].versions().items())
            table.add_row(name, Text.assemble(("ready", "green"), versions and f": {versions}"))
        if folder := getattr(backends[name], "folder", None):
            table.add_row("", Text(f"programs in {folder}", "dim"))
    terminal.console().print(table)
    broken = any if names_backends(arguments.overrides) else all
    return int(broken(reasons.values()))
