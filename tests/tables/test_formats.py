"""Workbooks, statistics packages' files, ARFF and SDF, and the formats that are only named."""

import bz2
import gzip
import io
import os
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from harness.core.errors import InputError
from harness.datasets.file import read_new_rows
from tests.support import CASES

SURVEY = pd.DataFrame(
    {
        "age": [30, 41, -9, 52, 28, 60.0],
        "arm": [3, 1, 2, 3, 1, 2.0],
        "pain": [1, 2, 5, 3, 2, 4.0],
        "y": [1, 2, 3, 1, 9, 2.0],
    }
)
LABELS = {
    "arm": {1: "vehicle", 2: "low", 3: "high"},
    "pain": {1: "none", 5: "worst"},
    "y": {1: "none", 2: "mild", 3: "bad", 9: "unknown"},
}


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(body):
    with zipfile.ZipFile(CASES / "calc.ods") as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    start, end = members["content.xml"].partition('"Sheet1">')[:2], "</table:table>"
    tail = members["content.xml"].partition(end)[2]
    return zipped(**members | {"content.xml": "".join([*start, body, end, tail])})


def ods_row(*cells, more=""):
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def ods_cell(value, more="", kind="float"):
    if isinstance(value, str):
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'


def looks_as_ods():
    covered, spans = "<table:covered-table-cell/>", 'table:number-rows-spanned="2"'
    doses = [ods_cell(0, spans), covered, ods_cell(5, spans), covered]
    return ods(
        '<table:table-column/><table:table-column table:visibility="collapse"/>'
        + ods_row(*map(ods_cell, ["dose", "effect", "y"]))
        + "".join(
            ods_row(
                dose,
                ods_cell((at + 1) / 10, kind="percentage"),
                ods_cell(at % 2),
                '<table:table-cell table:number-columns-repeated="16381"/>',
                more='table:visibility="filter"' * (at == 1),
            )
            for at, dose in enumerate(doses)
        )
        + ods_row("<table:table-cell/>", more='table:number-rows-repeated="1048571"')
    )


def looks_as_xlsx():
    book = openpyxl.Workbook()
    sheet = book.active
    for row in [["dose", "effect", "y"], [0, 0.1, 0], [None, 0.2, 1], [5, 0.3, 0], [None, 0.4, 1]]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 2).number_format = "0%"
    sheet.merge_cells("A2:A3")
    sheet.merge_cells("A4:A5")
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "make",
    [looks_as_xlsx, looks_as_ods, (CASES / "looks.xls").read_bytes],
    ids=["xlsx", "ods", "xls"],
)
def test_every_kind_of_workbook_is_read_as_it_looks(load, save, make):
    dataset = load(make())
    assert dataset.predictors.to_dict("list") == {
        "dose": [0, 0, 5, 5],
        "effect": [0.1, 0.2, 0.3, 0.4],
    }
    said = " ".join(dataset.changes)
    assert "filters out: row 3." in said and "hides: 'effect'" in said and "Filled 2 cells" in said
    coding = dataset.design.learn(dataset.predictors)
    assert read_new_rows(save(make()), coding)[1].equals(dataset.predictors)
    assert coding.read(pd.DataFrame({"dose": [0], "effect": [0.25]})).effect[0] == 0.25
    with pytest.raises(InputError, match="was in percent"):
        coding.read(pd.DataFrame({"dose": [0], "effect": [25]}))


def test_a_workbook_with_undefined_styles_is_read(load):
    with zipfile.ZipFile(io.BytesIO(looks_as_xlsx())) as archive:
        members = {
            name: archive.read(name).replace(b' s="1"', b' s="9"') for name in archive.namelist()
        }
    assert load(zipped(**members)).predictors.effect.tolist() == [0.1, 0.2, 0.3, 0.4]


@pytest.fixture
def labelled(tmp_path):
    def write(writer=pyreadstat.write_sav, frame=SURVEY, labels=LABELS, **options):
        writer(frame, tmp_path / "survey", variable_value_labels=labels, **options)
        return (tmp_path / "survey").read_bytes()

    return write


@pytest.mark.parametrize("compress", [False, True])
def test_spss_labels_and_missing_codes_are_used(load, save, labelled, compress):
    content = labelled(missing_ranges={"age": [{"lo": -9, "hi": -1}], "y": [9]}, compress=compress)
    with pytest.raises(InputError, match=r"'y' in row 5 \(written '9' \(1\).*'age' in row 3"):
        load(content)
    dataset = load(content, missing="impute")
    assert (dataset.classes, dataset.y.tolist()) == (("none", "mild", "bad"), [0, 1, 2, 0, 1])
    assert dataset.design.features == ("age", "arm=low", "arm=high", "pain")
    coding = dataset.design.learn(dataset.predictors)
    _, new, _ = read_new_rows(save("age,arm,pain\n-9,low,5\n"), coding)
    np.testing.assert_array_equal(new, dataset.predictors[2:3])
    raw = load(content, as_written=["age", "arm", "pain", "y"])
    assert raw.predictors.equals(SURVEY.drop(columns="y"))


def test_stata_labels_are_used_and_named_by_word_or_code(load, save, labelled):
    content = labelled(pyreadstat.write_dta, SURVEY.astype("int32"))
    assert "'unknown' (1 row) looks like a code" in " ".join(load(content).warnings)
    dataset = load(
        content, drop_labels=[9], merge_labels={"bad": 2}, positive=2, reference={"arm": 3}
    )
    assert (dataset.classes, dataset.y.tolist()) == (("none", "mild"), [0, 1, 1, 0, 1])
    assert dataset.design.features[1:3] == ("arm=vehicle", "arm=low")
    from_codes = load(SURVEY.to_csv(index=False))
    coding = from_codes.design.learn(from_codes.predictors)
    assert read_new_rows(save(content), coding)[1].equals(from_codes.predictors)


def test_two_labelled_codes_do_not_decide_which_is_positive(load, labelled):
    frame = pd.DataFrame({"x": [1.0, 2, 3], "y": [1.0, 2, 1]})
    assert load(labelled(frame=frame, labels={"y": {1: "yes", 2: "no"}})).classes == ("no", "yes")
    with pytest.raises(InputError, match=r"dataset\.positive"):
        load(labelled(frame=frame, labels={"y": {1: "case", 2: "control"}}))


ARFF = """% made up
@RELATION 'an assay'
@attribute\tname string
@attribute day date "yyyy-MM-dd"
@attribute 'dose µM' integer
@attribute site {skin,'bone marrow'}
@attribute y {yes,no}
@data
a,2020-01-01,1.5,'bone marrow',yes
% a comment
'b, c',2020-01-02,?,skin,no
{0 d, 1 2020-01-03, 4 no}
"""


def test_arff_has_text_dates_sparse_rows_and_declared_levels(load):
    dataset = load(ARFF.replace("\n", "\r\n"), id="name", missing="impute")
    assert (dataset.row_ids, dataset.y.tolist()) == (("a", "b, c", "d"), [1, 0, 0])
    assert dataset.design.features == ("dose µM", "site=bone marrow")
    np.testing.assert_array_equal(dataset.predictors["dose µM"], [1.5, np.nan, 0])
    with pytest.raises(InputError, match=r"ARFF.*eye.*line 11"):
        load(ARFF.replace(",skin", ",eye"))


def test_an_sd_file_is_its_structures_and_fields(load):
    chem = pytest.importorskip("rdkit.Chem")
    smiles = ["CCO", "c1ccccc1Cl", "CC(=O)[O-].[Na+]", "C[C@H](N)C(=O)O", "C(C)(C)(C)(C)C"]
    rows = [(f"m{at}", one, at % 3, at % 2) for at, one in enumerate(smiles)]

    def record(name, structure, dose, y):
        molecule = chem.MolFromSmiles(structure, sanitize=name != "m4")
        block = chem.MolToMolBlock(chem.AddHs(molecule) if y else molecule)
        return f"{name}{block}>  <dose>\n{dose}\n\n>  <y>\n{y}\n\n$$$$\n"

    content = "".join(record(*row) for row in rows)
    table = pd.DataFrame(rows, columns=["name", "smiles", "dose", "y"]).to_csv(index=False)
    with pytest.raises(InputError, match=r"record 5.*not a valid SMILES"):
        load(content)
    dataset = load(gzip.compress(content.replace("\n", "\r\n").encode()), missing="drop")
    assert (
        dataset.fingerprint == load(table, smiles="smiles", id="name", missing="drop").fingerprint
    )
    assert dataset.row_ids == ("m0", "m1", "m2", "m3")
    assert load(content, exclude=["smiles"]).design.features == ("dose",)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "an R data file"),
        (pickle.dumps(SURVEY), "a Python pickle"),
        (bz2.compress(b"x,y\n1,0\n"), "a bzip2 archive"),
        (b"\x89HDF\r\n\x1a\n\0", "an HDF5 file"),
        (b"%PDF-1.7\n", "a PDF document"),
        (zipped(**{"a.csv": "x,y"}), "a ZIP archive.*Unpack"),
        (zipped(**{"[Content_Types].xml": "", "word/document.xml": ""}), "a Word document"),
        (zipped(**{"xl/styles.bin": "", "xl/workbook.bin": ""}), r"a binary Excel workbook"),
        (bytes(range(256)), r"a binary \.csv file"),
        (b"\0a" * 99 + b"\xd8\1\0a", r"a binary \.csv file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_format_is_named(load, content, name):
    with pytest.raises(InputError, match=f"is {name}"):
        load(content)


@pytest.mark.parametrize("name", ["spss.sav", "stata.dta", "sas.xpt", "calc.ods", "looks.xls"])
def test_a_file_that_was_cut_short_is_refused(load, name):
    content = (CASES / name).read_bytes()
    with pytest.raises(InputError, match="cannot be read as"):
        load(content[: len(content) * 3 // 4 + 3], target="toxic")


CAPPED = """
import resource, sys
import arff, pyreadstat, python_calamine, psutil
from harness.core.errors import InputError
from harness.tables.files import Dialect, read_table

cap = psutil.Process().memory_info().vms + 700_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        print(len(read_table(path, Dialect(), ["y"])))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_tables_past_the_limits_are_refused_under_a_cap_on_memory(save):
    many = struct.pack("<i", 500_000_000)
    sav, dta, xpt = ((CASES / name).read_bytes() for name in ("spss.sav", "stata.dta", "sas.xpt"))
    wide = ods_cell(1, 'table:number-columns-repeated="4000"')
    attributes = "".join(f"@attribute x{at} numeric\n" for at in range(4000))
    files = {
        "repeats.ods": ods(ods_row(wide, more='table:number-rows-repeated="900000"')),
        "long.sav": sav[:80] + many + sav[84:],
        "long.dta": dta.replace(b"<N>P\0\0\0", b"<N>" + many),
        "long.xpt": xpt + xpt[-1920:] * 13_000,
        "sparse.arff": f"@relation r\n{attributes}@data\n" + "{0 1}\n" * 20_000,
        "long.sdf": "\n\n\n  0  0  0  0  0  0  0  0  0  0999 V2000\nM  END\n$$$$\n" * 1_000_001,
    }
    paths = [save(content, name) for name, content in files.items()]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", CAPPED, *paths]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    refused = [line.partition(" has more than the limit")[0] for line in done.stdout.splitlines()]
    assert refused == list(map(str, paths)), done.stderr
