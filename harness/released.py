"""Dotted names that a release printed or stored, and where those things are now."""

MOVED = {
    "harness.data.file.File": "harness.datasets.file.File",
    "harness.data.named.Dili": "harness.datasets.named.Dili",
    "harness.data.named.Fish": "harness.datasets.named.Fish",
    "harness.data.named.PaperSimulated": "harness.datasets.named.PaperSimulated",
    "harness.data.named.Tox21": "harness.datasets.named.Tox21",
    "harness.data.simulated.Simulated": "harness.datasets.simulated.Simulated",
}


def current_name(name: str) -> str:
    return MOVED.get(name, name)
