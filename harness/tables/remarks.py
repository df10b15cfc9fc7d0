"""Rows that are not data: comments, units, repeats of the header, summaries and notes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.tables.cells import Cell, as_cell, as_text, is_filled, key, listed
from harness.tables.numbers import is_censored, is_number, is_placeholder
from harness.tables.table import Table

# The header, and what a column holds, are judged from this many filled rows.
SEARCHED_ROWS = 100

_BRACKETED = re.compile(r"\(.+\)|\[.+\]|-+")
_UNIT = re.compile(
    r"(?!(?i:n/[a-z])$)(.*[^\W\d] ?/ ?(100 ?)?[^\W\d].*|%.*|°.*|0 ?/ ?1|(log\w* )?[fpnµμumcdk]?"
    r"(M|g|[Ll]|m[²³23]?|mol|s|Da|Pa|J|V|Hz|Gy|Bq|I?U)|Å.?|(?i:h|hrs?|min|sec|d|pp[mbt]|bpm|mmHg"
    r"|kcal|(hour|day|week|month|year|yr|unit)s?|a\.?u\.?|fold|ratio|unitless|dimensionless))"
)
_SUMMARY = re.compile(
    r"(grand |overall |sub-?)?(totals?|sum|mean|average|avg|median|summe|gesamt|mittelwert"
    r"|moyenne)( values?| ?(±|\+/?-) ?\w+| ?\(.+\))?"
)
# Each of these may be a name too: selenium, Sprague-Dawley.
_STATISTIC = re.compile(
    r"s\.?[de]\.?m?|st\.? ?dev\.?[psa]?|std\.?( ?(dev|err)\w*)?|standard (deviation|error)|n|count"
    r"|var(iance)?|min(imum)?|max(imum)?|range|%? ?(cv|rsd) ?\(?%?\)?|iqr|q[13]|geo\w* ?mean|mode"
)
_FIGURES = re.compile(r"[\d\s.,%()\[\]±+/–-]+|#.*")


class Row(NamedTuple):
    position: int
    cells: Sequence[Cell]


def skipped_note(rows: Sequence[Row], unit: str, why: str) -> list[str]:
    places = listed(row.position for row in rows)
    return [f"Skipped {unit}{'s' * (len(rows) > 1)} {places}, {why}."] if rows else []


def without_remarks(rows: Sequence[Row], names: Sequence[str]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the others."""
    if sum(map(bool, names)) < 2 or not rows:
        return list(rows), []

    def is_remark(row: Row) -> bool:
        first = row.cells[0]
        if isinstance(first, str) and first.startswith("#") and not first.startswith("#N/A"):
            return is_lone_text(row) or (first.startswith("# ") and len(row.cells) < len(names))
        last = row.cells[len(names) - 1] if len(row.cells) >= len(names) else ""
        return (
            isinstance(last, str)
            and last.strip() == names[-1]
            and [as_text(cell) for cell in row.cells[: len(names)]] == names
        )

    end = len(rows)
    while (earlier := _summaries_start(rows, _notes_start(rows, end))) < end:
        end = earlier
    has_subtotals = end < len(rows)
    remarks = [row for row in rows[:end] if is_remark(row) or (has_subtotals and _is_subtotal(row))]
    positions = {row.position for row in remarks}
    data = [row for row in rows[:end] if row.position not in positions]
    units = [data.pop(0)] if data and _holds_units(data[:SEARCHED_ROWS]) else []
    return data, sorted([*remarks, *units, *rows[end:]], key=lambda row: row.position)


def without_frame_remarks(table: Table) -> Table:
    """A data frame holds the units and the summaries of the file that it was read from."""
    edges = [*range(len(table))]
    del edges[SEARCHED_ROWS:-SEARCHED_ROWS]
    columns = [*([] if table.row_names is None else [table.row_names]), *table.columns.values()]
    if all(cells.dtype != object for cells in columns):
        return table
    rows = [Row(at + 1, [as_cell(cells[at]) for cells in columns]) for at in edges]
    rows = [row for row in rows if any(map(is_filled, row.cells))]
    summaries = rows[_summaries_start(rows, len(rows)) :]
    skipped = [*rows[: len(rows) > 1 and _holds_units(rows[:SEARCHED_ROWS])], *summaries]
    keep = ~np.isin(table.positions, [row.position for row in skipped])
    if summaries:  # with the empty rows that set them apart
        keep &= table.positions <= rows[-len(summaries) - 1].position
    note = skipped_note(skipped, table.unit, "holding units or summaries")
    return table.take(keep).changed(changes=(*table.changes, *note)) if skipped else table


def is_lone_text(row: Row) -> bool:
    filled = [cell for cell in row.cells if is_filled(cell)]
    return len(filled) == 1 and not is_number(filled[0])


def _stands_apart(rows: Sequence[Row], at: int) -> bool:
    return rows[at].position > rows[at - 1].position + 1


def _notes_start(rows: Sequence[Row], end: int) -> int:
    for at in range(end - 1, 0, -1):
        if not is_lone_text(rows[at]):
            break
        # A drug with no values is a row with missing values, unless it stands apart.
        is_sentence = len(rows[at].cells) == 1 and " " in as_text(rows[at].cells[0])
        if is_sentence or _stands_apart(rows, at):
            end = at
    return end


def _summaries_start(rows: Sequence[Row], end: int) -> int:
    """Where a closing block such as Total, Mean, SD begins. Its labels would pass for classes."""
    block: dict[int, str] = {}
    for at in range(end - 1, 0, -1):
        heading = _heading(rows[at])
        if not (_SUMMARY.fullmatch(heading) or _STATISTIC.fullmatch(heading)):
            break
        block[at] = heading
    if not block:
        return end
    # One word alone proves little: it must be a summary's, and open its row or stand apart.
    if len(set(block.values())) == 1:
        opens = _word(next(filter(is_filled, rows[end - 1].cells))) == block[end - 1]
        if not (_SUMMARY.fullmatch(block[end - 1]) and (opens or _stands_apart(rows, end - 1))):
            return end
    # A word that the data hold too, as a grade may be "average", is a value.
    above = {cell for row in rows[: min(block)][-10 * SEARCHED_ROWS :] for cell in row.cells}
    values = {_word(cell) for cell in above}
    start = end
    for at, heading in block.items():
        is_summary, is_new = bool(_SUMMARY.fullmatch(heading)), heading not in values
        is_apart = _stands_apart(rows, at - (at > 1 and is_lone_text(rows[at - 1])))
        # N, Min and Max often come before the mean.
        leads_on = start == at + 1 < end and (len(heading) > 2 or _counts_rows(rows, at))
        if (is_summary and is_apart) or (is_new and (is_summary or is_apart or leads_on)):
            start = at
    return start


def _counts_rows(rows: Sequence[Row], at: int) -> bool:
    above = rows[at].position - rows[0].position
    figures = [as_text(cell) for cell in rows[at].cells if is_number(cell)]
    return all(text.isdecimal() and above / 2 < int(text) <= above for text in figures)


def _heading(row: Row) -> str:
    """The one cell of words in a row that otherwise holds only figures."""
    texts = [as_text(cell) for cell in row.cells if is_filled(cell)]
    words = [
        one
        for one in texts
        if not (is_number(one) or is_placeholder(one) or _FIGURES.fullmatch(one))
    ]
    return _word(words[0]) if len(words) == 1 < len(texts) else ""


def _word(cell: Cell) -> str:
    return key(as_text(cell)).rstrip(":. ")


def _is_subtotal(row: Row) -> bool:
    first = next(cell for cell in row.cells if is_filled(cell))
    is_candidate = isinstance(first, str) and first.lstrip()[:3].lower() == "sub"
    return is_candidate and _SUMMARY.fullmatch(_heading(row)) is not None


def _holds_units(rows: Sequence[Row]) -> bool:
    """Whether the first row has units above columns of numbers, and nothing like data."""
    texts = {at: text for at, text in enumerate(map(as_text, rows[0].cells)) if text}
    if any(is_number(text) or is_censored(text) for text in texts.values()):
        return False
    if all(map(_BRACKETED.fullmatch, texts.values())):
        return True
    below = {at: [row.cells[at] for row in rows[1:] if at < len(row.cells)] for at in texts}
    words = {at: text for at, text in texts.items() if not is_placeholder(text)}
    if any(text in map(as_text, below[at]) for at, text in words.items()):
        return False
    over_numbers = [text for at, text in words.items() if any(map(is_number, below[at]))]
    if any(_UNIT.fullmatch(text) or _BRACKETED.fullmatch(text) for text in over_numbers):
        return True
    # Under a column of names, a row of units has no name, or is called so.
    first = [row.cells[0] for row in rows[1:]]
    has_names = all(is_filled(cell) and not is_number(cell) for cell in first)
    return bool(over_numbers) and has_names and _word(rows[0].cells[0]) in ("", "unit", "units")
