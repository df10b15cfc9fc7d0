"""SD files, by RDKit: a row for each molecule, with its structure and its data fields."""

import io
from dataclasses import replace
from typing import Any

import pandas as pd

from harness.core.errors import InputError
from harness.tables.cells import key
from harness.tables.frames import table_from_frame
from harness.tables.limits import check_size
from harness.tables.rules import Declared
from harness.tables.table import Table


def read_sdf(text: str, source: str) -> Table:
    count = text.count("\n$$$$")
    check_size(source, count, 1)
    try:
        from rdkit import Chem, rdBase
    except ImportError as error:
        raise InputError(
            f"{source} is an SD file, which needs RDKit: pip install 'wlbench[chem]'"
        ) from error
    content = text.removeprefix("\ufeff").replace("\r\n", "\n").rstrip() + "\n"
    records, titles, structures = [], [], []
    names: dict[str, None] = {}
    molecule: Any
    with rdBase.BlockLogs():
        # Unsanitised, so that a molecule with a wrong valence keeps its fields and is reported.
        for molecule in Chem.ForwardSDMolSupplier(io.BytesIO(content.encode()), sanitize=False):
            fields = () if molecule is None else molecule.GetPropNames()
            records.append({name: molecule.GetProp(name) for name in fields})
            titles.append("" if molecule is None else molecule.GetProp("_Name"))
            structures.append("" if molecule is None else Chem.MolToSmiles(molecule))
            names |= dict.fromkeys(fields)
            check_size(source, count, len(names) + 1)
    column = "structure" if "smiles" in map(key, names) else "smiles"
    frame = pd.DataFrame(records, index=titles, columns=list(names), dtype=object)
    frame.insert(0, column, structures, allow_duplicates=True)
    table = table_from_frame(frame, source)
    return replace(table, declared={column: Declared(holds_structures=True)}, unit="record")
