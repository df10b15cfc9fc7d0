"""Weka's ARFF files, by liac-arff."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from harness.tables.cells import as_text
from harness.tables.frames import table_from_frame
from harness.tables.limits import check_size
from harness.tables.rules import Declared
from harness.tables.table import Table

_KEYWORD = re.compile(r"\s*(@\w+)\s+")
# The library cuts the fraction off an integer, which Weka does not, and it knows no dates.
_TYPE = re.compile(r"""(@attribute (?:'.*?'|".*?"|\S+))\s+(?:(integer)|date)\b.*""", re.I)


def read_arff(text: str, source: str) -> Table:
    import arff

    lines = [_plain(line) for line in re.split(r"\r\n?|\n", text.removeprefix("\ufeff"))]
    content = arff.load(iter(lines), return_type=arff.DENSE_GEN)
    kinds = dict(content["attributes"])
    filled = [at for at, line in enumerate(lines, 1) if line and not line.startswith("%")]
    positions = [at for at in filled if not lines[at - 1].startswith("@")]
    check_size(source, len(positions), len(kinds))
    rows = []
    try:
        for row in content["data"]:
            rows.append(row)
    except arff.ArffException as error:
        error.line = positions[len(rows)]
        raise
    table = table_from_frame(pd.DataFrame(rows, columns=list(kinds)), source)
    declared = {
        name: Declared(levels=tuple(map(as_text, kind)))
        for name, kind in zip(table.columns, kinds.values(), strict=True)
        if isinstance(kind, list)
    }
    return replace(table, declared=declared, positions=np.array(positions), unit="line")


def _plain(line: str) -> str:
    if not (keyword := _KEYWORD.match(line)):
        return line.strip()
    line = f"{keyword[1]} {line[keyword.end() :]}".strip()
    match = _TYPE.fullmatch(line)
    return f"{match[1]} {'numeric' if match[2] else 'string'}" if match else line
