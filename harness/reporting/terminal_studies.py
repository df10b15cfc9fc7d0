"""Replicated settings, in the terminal."""

from rich.console import Console
from rich.text import Text

from harness.analysis.sweep import Sweep, batches
from harness.reporting import studies
from harness.reporting.terminal import new_table, show_table

MEANS_A_TABLE = 3
MEDIANS_A_TABLE = 6
_SHORT = {
    "sensitivity": "sens.",
    "specificity": "spec.",
    "calibration_intercept": "cal.\ninterc.",
    "calibration_slope": "cal.\nslope",
}


def show_studies(out: Console, sweep: Sweep, all_metrics: bool) -> None:
    for family in studies.families(sweep):
        keys = family.every_metric if all_metrics else list(family.main_metrics)
        out.print(f"\n{family.title}", style="bold underline")
        _show_medians(out, family, list(family.main_metrics)[:MEDIANS_A_TABLE])
        for some in batches(keys, MEANS_A_TABLE):
            _show_means(out, family, list(some), is_last=some[-1] == keys[-1])
        for trouble in family.troubles():
            out.print(Text(trouble, "red"))


def _show_medians(out: Console, family: studies.Family, keys: list[str]) -> None:
    headers = (_SHORT.get(key, key).replace("/", "\n").replace("_a", "\na") for key in keys)
    table = new_table("setting", *headers, "noisy", "failed")
    for name, summary in family.named:
        medians = (studies.median(summary.metrics.get(key)) for key in keys)
        table.add_row(name, *medians, *(str(summary.counts[kind]) for kind in ("noisy", "failed")))
    for column in table.columns[1:]:
        column.no_wrap = True
    show_table(out, "Medians", table)


def _show_means(out: Console, family: studies.Family, keys: list[str], is_last: bool) -> None:
    table = new_table("setting", *(key.replace("calibration_", "cal. ") for key in keys))
    for name, summary in family.named:
        table.add_row(name, *(studies.with_error(summary.metrics.get(key)) for key in keys))
        changes = [studies.with_error(summary.differences.get(key), signed=True) for key in keys]
        if set(changes) != {"–"}:
            table.add_row("  paired change", *changes, style="dim")
    for column in table.columns[1:]:
        column.no_wrap = True
    title = "Means" + f", and changes from {family.names[0]}" * (len(family.names) > 1)
    show_table(out, title, table, *family.notes(keys), studies.MCSE_NOTE * is_last)
