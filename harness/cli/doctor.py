"""`wlbench doctor`"""

import platform
from argparse import Namespace
from importlib import import_module
from importlib.metadata import version

from rich.padding import Padding
from rich.text import Text

from harness.cli.backends import chosen_backends, names_backends, why_not_ready
from harness.core.environment import available_cores, is_offline, store_home, user_cache
from harness.core.errors import InputError
from harness.reporting import terminal
from harness.tracking.connection import check_tracking, shown_uri


def main(arguments: Namespace) -> int:
    backends = chosen_backends(arguments.overrides, arguments.config_dir)
    console = terminal.console()

    def show(label: str, text: str, style: str = "") -> None:
        # Never folded, so that a path can be copied whole.
        console.print(Text.assemble((f"{label:<11} ", "bold"), (text, style)), soft_wrap=True)

    show("wlbench", f"{version('wlbench')} on Python {platform.python_version()}")
    show("cores", str(available_cores()))
    show("store", str(store_home()))
    show("MLflow", shown_uri())
    if tracking := _why_no_tracking():
        show("", tracking, "yellow")
    show("toolchains", str(user_cache()))
    show("downloads", "off (WLBENCH_OFFLINE)" if is_offline() else "allowed")
    show("chemistry", _chemistry())
    reasons = {}
    for name, backend in backends.items():
        console.print()
        with console.status(Text(f"Trying {name}, which may have to compile first")):
            reason = reasons[name] = why_not_ready(backend)
        if reason:
            show(name, "unavailable", "yellow")
            console.print(Padding.indent(reason, 12))
        else:
            show(name, "ready", "green")
            for package, release in backend.versions().items():
                show("", f"{package} {release}")
        if folder := getattr(backend, "folder", None):
            show("", f"programs in {folder}", "dim")
    broken = any if names_backends(arguments.overrides) else all
    return int(broken(reasons.values()) or bool(tracking))


def _why_no_tracking() -> str | None:
    try:
        check_tracking()
    except InputError as error:
        return str(error)
    return None


def _chemistry() -> str:
    try:
        import_module("rdkit.Chem")
    except ImportError as error:
        return f"unavailable: SMILES need the `chem` extra. Run `pip install rdkit` ({error})"
    return "ready"
