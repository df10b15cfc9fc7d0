"""A sweep over a number, arranged as lines against that number."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from harness.analysis.axes import AXES, FIT_AXES, comparable, describe, label_cells, varying_axes
from harness.analysis.bootstrap import Change
from harness.analysis.results import CellResult
from harness.analysis.sweep import Sweep, group
from harness.reporting import views
from harness.reporting.wording import headline_metrics

MIN_VALUES = 3
# These label a run, or follow from other keys.
_NOT_QUANTITIES = ("seed", "repeat", "sweep", "hash")


@dataclass(frozen=True)
class Line:
    """Cells that differ only in the swept number, in its order."""

    labels: dict[str, str]
    cells: list[CellResult]


@dataclass(frozen=True)
class Trend:
    """The lines of one data set."""

    key: str
    lines: list[Line]
    changes: dict[int, dict[str, Change]]  # by a cell's id, against its unweighted twin
    twins: list[CellResult]  # those that lie on no line, as in a sweep over gamma

    @property
    def title(self) -> str:
        return f"{self.lines[0].labels['dataset']}, against {self.key}"

    @property
    def changes_the_fit(self) -> bool:
        return self.key.partition(".")[0] in FIT_AXES

    @property
    def metric_lines(self) -> list[Line]:
        """Backends that agree have the same metrics, so one stands for all."""
        rest = [axis for axis in AXES if axis != "backend"]
        alike = group(self.lines, lambda line: describe(line.labels, rest))
        return [max(lines, key=lambda line: len(line.cells)) for lines in alike]

    @property
    def metrics(self) -> dict[str, str]:
        """The main metrics that every cell has, by key."""
        cells = [cell for line in self.lines for cell in line.cells]
        names = headline_metrics(cells[0])
        return {key: name for key, name in names.items() if all(key in c.metrics for c in cells)}

    def name(self, line: Line, among: Sequence[Line]) -> str:
        return describe(line.labels, ["weighting", *varying_axes([each.labels for each in among])])

    def notes(self) -> list[str]:
        changes = [self.changes.get(id(c), {}) for line in self.metric_lines for c in line.cells]
        main = [(name, each[key]) for each in changes for key, name in self.metrics.items() if each]
        notes = views.withheld_notes(main)
        return notes + [views.STAR_NOTE] * any(change.is_clear for _, change in main)

    def rows(self) -> list[list[str]]:
        """A row a cell: its line, its number, and its main metrics."""
        lines = self.metric_lines
        named = [(twin.labels["weighting"], "", twin) for twin in self.twins]
        named += [
            (self.name(n, lines), f"{c.config[self.key]:g}", c) for n in lines for c in n.cells
        ]
        return [
            [
                name,
                at,
                *(views.starred(cell, key, self.changes.get(id(cell), {})) for key in self.metrics),
            ]
            for name, at, cell in named
        ]


def trends(sweep: Sweep) -> list[Trend]:
    """Against the number that takes the most values. Any others only tell the lines apart."""
    cells = [cell for cell in sweep.scored if cell.config["repeat"] == 1]
    values: dict[str, set[float]] = {}
    for cell in cells:
        for key, value in cell.config.items():
            if _is_number(value) and key.rpartition(".")[2] not in _NOT_QUANTITIES:
                values.setdefault(key, set()).add(value)
    swept = max(values, key=lambda key: len(values[key]), default=None)
    if swept is None:
        return []
    numbered = [cell for cell in cells if _is_number(cell.config.get(swept))]
    alike = group(numbered, lambda cell: str(sorted(comparable(_rest(cell, swept)).items())))
    long = [same for same in alike if len({cell.config[swept] for cell in same}) >= MIN_VALUES]
    labels = label_cells([_rest(same[0], swept) for same in long])
    lines = [
        Line(label, sorted(same, key=lambda cell: cell.config[swept]))
        for label, same in zip(labels, long, strict=True)
    ]
    return [_trend(sweep, swept, same) for same in group(lines, lambda n: n.labels["dataset"])]


def other_blocks(sweep: Sweep, found: Sequence[Trend]) -> list[views.MetricBlock]:
    """The blocks that show something that no trend does."""
    drawn = [cell for trend in found for line in trend.lines for cell in line.cells]
    shown = {id(cell) for cell in (*drawn, *(twin for trend in found for twin in trend.twins))}
    return [b for b in views.metric_blocks(sweep) if any(id(cell) not in shown for cell in b.cells)]


def _trend(sweep: Sweep, key: str, lines: list[Line]) -> Trend:
    drawn = {id(cell) for line in lines for cell in line.cells}
    effects = [effect for effect in sweep.effects if id(effect.weighted) in drawn]
    trend = Trend(key, lines, {id(effect.weighted): effect.changes for effect in effects}, [])
    leading = {id(cell) for line in trend.metric_lines for cell in line.cells}
    twins = (effect.unweighted for effect in effects if id(effect.weighted) in leading)
    trend.twins.extend(dict.fromkeys(twin for twin in twins if id(twin) not in drawn))
    return trend


def _rest(cell: CellResult, swept: str) -> dict[str, Any]:
    """Other rows or features are other data, and that alone does not make another line."""
    ignored = [swept, *["dataset.hash"] * swept.startswith("dataset.")]
    return cell.config | dict.fromkeys(ignored)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
