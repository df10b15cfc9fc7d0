"""`wlbench doctor`"""

import platform
from argparse import Namespace
from importlib.metadata import version
from importlib.util import find_spec

from rich.padding import Padding
from rich.text import Text

from harness.cli.backends import chosen_backends, names_backends
from harness.core.environment import available_cores, is_offline, store_home, user_cache
from harness.reporting import terminal
from harness.tracking.connection import shown_uri


def main(arguments: Namespace) -> int:
    backends = chosen_backends(arguments.overrides, arguments.config_dir)
    reasons = {name: backend.why_unavailable() for name, backend in backends.items()}
    console = terminal.console()

    def show(label: str, text: str, style: str = "") -> None:
        # Never folded, so that a path can be copied whole.
        console.print(Text.assemble((f"{label:<11} ", "bold"), (text, style)), soft_wrap=True)

    show("wlbench", f"{version('wlbench')} on Python {platform.python_version()}")
    show("cores", str(available_cores()))
    show("store", str(store_home()))
    show("MLflow", shown_uri())
    show("toolchains", str(user_cache()))
    show("downloads", "off (WLBENCH_OFFLINE)" if is_offline() else "allowed")
    no_rdkit = "unavailable: SMILES need the `chem` extra. Run `pip install rdkit`"
    show("chemistry", "ready" if find_spec("rdkit") else no_rdkit)
    for name, reason in reasons.items():
        console.print()
        if reason:
            show(name, "unavailable", "yellow")
            console.print(Padding.indent(reason, 12))
        else:
            show(name, "ready", "green")
            for package, release in backends[name].versions().items():
                show("", f"{package} {release}")
        if folder := getattr(backends[name], "folder", None):
            show("", f"programs in {folder}", "dim")
    broken = any if names_backends(arguments.overrides) else all
    return int(broken(reasons.values()))
