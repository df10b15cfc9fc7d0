"""The verdict on two fits of a user's own programs, which have only each other to be held to."""

from dataclasses import replace
from typing import Any, Literal

from harness.analysis.agreement import Agreement

NOT_COMPARABLE = "the densities cannot be compared"

Densities = Literal["same", "different", "one program", "other parameters", "unknown"]


def densities(first: dict[str, Any], second: dict[str, Any]) -> tuple[Densities, str]:
    """What is known of them, and why, from two cells' `program`."""
    if first["hash"] == second["hash"]:
        return "one program", f"both ran {first['file']}, so only its samplers were compared"
    found = first["against"].get(second["hash"]) or second["against"].get(first["hash"])
    if not found:
        return "unknown", "the densities were not compared: run both programs in one sweep"
    if found["message"].startswith(NOT_COMPARABLE):
        return "other parameters", found["message"]
    known: dict[str, Densities] = {"passed": "same", "failed": "different"}
    return known.get(found["status"], "unknown"), found["message"]


def with_densities(posteriors: Agreement, state: Densities, message: str) -> Agreement:
    if state == "same":
        return posteriors
    if state == "different":
        return replace(posteriors, verdict="disagree", level="density", reason=message)
    if state == "unknown" and posteriors.verdict != "disagree":
        return replace(posteriors, verdict="inconclusive", level="density", reason=message)
    return replace(posteriors, reason=f"{on_shared(posteriors)}; {message}")


def on_shared(posteriors: Agreement) -> str:
    names = dict.fromkeys(each.parameter.partition("[")[0] for each in posteriors.differences)
    return posteriors.reason or f"the posteriors of {', '.join(names)} agree"
