import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.datasets.file import File
from harness.tables import limits
from harness.tables.files import Dialect, parse_table

HEADER = ["größe", "dose", "site", "y"]
ROWS = [
    [1.5, 1200, "Zürich", 0],
    [-0.25, 30, "bone marrow", 1],
    [2.125, 4500, "Zürich", 1],
    [0.75, 7, "bone marrow", 0],
    [3.5, 30, "Zürich", 0],
    [1.25, 2000, "bone marrow", 1],
]


def text(separator=",", cell=str, header=HEADER):
    return "".join(separator.join(map(cell, row)) + "\n" for row in [header, *ROWS])


def r_table(separator):
    quote = lambda value: f'"{value}"' if isinstance(value, str) else str(value)  # noqa: E731
    head, *body = text(separator, quote).splitlines()
    return "\n".join([head, *(f'"{at}"{separator}{row}' for at, row in enumerate(body, 1))])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


CLEAN = text()
GERMAN = text(";").replace(".", ",")
FRAME = pd.DataFrame(ROWS, columns=HEADER)
VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("cp1252", "mac_roman", "cp850")},
    "stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": text("\t"),
    "pipes": text("|"),
    "padded": text(" , "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("4500", "4.500"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("4500", '"4,500"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Study 7, batch 2\n\n" + CLEAN,
    "padded title": "Study 7,,,\nOutcome,y,,\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "comments and footer": "# made today\n" + CLEAN + "# end\n\nSource: lab book\n",
    "units": CLEAN.replace("y\n", "y\n(cm),[mg],,\n"),
    "totals": CLEAN + "Total,7767,,3\n",
    "bare units": CLEAN.replace("y\n", "y\ncm,mg/kg,organ,0/1\n"),
    "summaries": CLEAN + "\nSummary,,,\nn,6,,6\nMean ± SD,1294 ± 1767,-,0.5\nMax,4500,,1\n\nEnd\n",
    "count first": CLEAN + "N,6,,6\nMin,7,,0\nMean,1294,,0.5\n",
    "long headings": CLEAN + "Total (n=6),7767,,3\nMean value,1294,,0.5\nStd. Dev.,1,,0.5\n",
    "heading in a later column": CLEAN + "1.5,1294,Mean,0.5\n1.3,1767,SD,0.55\n",
    "subtotals": CLEAN.replace("0.75", "Subtotal,5730,,2\n0.75") + "Total,7767,,3\n",
    "single quotes": text(",", lambda value: f"'{value}'"),
    "single quotes between spaces": text(" ", lambda value: f"'{value}'"),
    "repeated header": CLEAN.replace("0.75", ",".join(HEADER) + "\n0.75"),
    "header case": text(header=[" GRÖSSE", "Dose\xa0", "SITE", " Y "]),
    "label case": CLEAN.replace("Zürich", " ZÜRICH. ", 1),
    "lines as single cells": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "write.table under a title": "Values of y in the second of two studies\n" + r_table(" "),
    "write.table": r_table(" "),
    "write.table with tabs": r_table("\t"),
    "write.csv": '"",' + r_table(","),
    "pandas index": FRAME.to_csv(),
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": FRAME.to_parquet(),
    "xlsx": workbook(
        notes=[["About"]], data=[["Title"], [], *([None, *r] for r in [HEADER, *ROWS])]
    ),
}


def test_clean_file_gives_its_numbers(load):
    dataset = load(CLEAN, standardize=False)
    coding = dataset.design.learn(dataset.predictors)
    assert coding.features == ("größe", "dose", "site=Zürich")
    assert coding.matrix(dataset.predictors).tolist() == [
        [size, dose, site == "Zürich"] for size, dose, site, _ in ROWS
    ]
    assert dataset.y.tolist() == [0, 1, 1, 0, 0, 1]
    assert dataset.row_ids == ("2", "3", "4", "5", "6", "7")
    assert load(CLEAN.replace("1200", "1201")).fingerprint != dataset.fingerprint


@pytest.mark.parametrize("name", VARIANTS)
def test_variant_equals_the_clean_file(load, name):
    assert load(VARIANTS[name]).fingerprint == load(CLEAN).fingerprint


def test_what_was_guessed_or_skipped_is_said(load):
    dataset = load(("Title\n" + GERMAN).encode("cp1252"))
    assert "Skipped line 1, above the header." in dataset.notes
    assert "Decimal mark: comma." in dataset.notes
    assert "dataset.encoding" in dataset.warnings[0]


def test_a_wanted_name_settles_the_code_page(load):
    dataset = load("доза,класс\n1,0\n2,1\n".encode("cp1251"), target="класс")
    assert dataset.design.features == ("доза",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows"),
        ("x,X ,y\n1,2,0\n", "duplicate header: 'x', 'X'"),
        ("x,y\n1,0\n>250,1\n", "line 3, column 'x': '>250' is a censored"),
        ("x,y\n<1,0\n>250,1\n", "'<1' is a censored"),
        ("x,y\n1,0\n-Inf,1\n", "'-Inf' is infinite"),
        ("x,y\n1,0\n1e999,1\n", "'1e999' is infinite"),
        ("x,y\n1,0\n1_000,1\n", "'1_000' is not a number"),
        ("x,y\n1,0\nND,1\nND,1\nND,0\n", "'ND' is not a number"),
        ("x,y\n1,0\n2%,1\n", "percentage among plain numbers"),
        ("x,y\n1,5,0\n1,25,1\n", "line 2 has 3 cells"),
        ("x z y\n1 2 0\n3 1\n4 5 1\n", "line 3 has 2 cells"),
        ('x,y,note\n1,0,"a\n2,1,b\n3,0,c\n', "line 2.*never closed"),
        ("1.5,0\n2.5,1\n", "no header"),
        ("x,class\n1,n\n2,y\n3,y\n4,n\n", "no column 'y'"),
        ("x;y\n1.234;0\n2.500;1\n", "dataset.decimal"),
        ('x,y\n"1,234",0\n"2,500",1\n', "dataset.decimal"),
        ("<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x02", "is a PNG image"),
        (b"PK\x03\x04 cut short", "Excel workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", "Excel workbook"),
        (b"PAR1\x15 cut short", "Parquet"),
    ],
)
def test_bad_file_names_its_cause(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.234), ("comma", 1234)])
def test_option_settles_an_ambiguous_number(load, decimal, value):
    assert load("x;y\n1.234;0\n2.500;1\n", decimal=decimal).predictors["x"][0] == value


def test_two_fitting_sheets_need_a_choice(load):
    content = workbook(first=[HEADER, *ROWS], second=[HEADER, *ROWS[:4]])
    with pytest.raises(InputError, match=r"'first', 'second'.*dataset\.sheet"):
        load(content)
    assert len(load(content, sheet="Second").y) == 4


def test_unreadable_path_is_bad_input(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            File(path=str(path), target="y").load()


def test_limits_are_refused(load):
    with pytest.raises(InputError, match="1,000,000 rows"):
        load("x,y\n" + "1,0\n" * (limits.MAX_ROWS + 1))
    wide = ",".join(f"x{at}" for at in range(limits.MAX_COLUMNS)) + ",y\n"
    with pytest.raises(InputError, match="5,001 columns"):
        load(wide + "1," * limits.MAX_COLUMNS + "0\n")
    with pytest.raises(InputError, match="50 classes"):
        load("x,y\n" + "".join(f"{at % 3},{at / 7}\n" for at in range(60)))


@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_numbers_survive_any_dialect(values, separator, mark, encoding):
    values = [0.5, *values]
    out = io.StringIO()
    rows = [["é", "x"], *(["a, b", repr(value).replace(".", mark)] for value in values)]
    csv.writer(out, delimiter=separator).writerows(rows)
    table = parse_table(out.getvalue().encode(encoding), "table", Dialect(), ["x"])
    np.testing.assert_array_equal(table["x"].numbers(), values)


@given(st.binary(max_size=60) | st.text('xy,;\t "#\n01.-', max_size=40).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(content):
    try:
        table = parse_table(content, "table", Dialect(), ["y"])
    except InputError as error:
        assert str(error).startswith("table")
    else:
        assert {len(cells) for cells in table.columns.values()} == {len(table)}


@pytest.mark.parametrize(
    "content",
    [
        "metal,x,y\nZn,1,0\nCu,2,1\nSe,3,0\nN,4,1\n",
        "strain,x,y\nSD,1,0\nWistar,2,1\nWistar,3,0\n\nSD,4,1\n",
        "x,quality,y\n1,average,0\n2,good,1\n3,good,0\n4,average,1\n",
        "x,quality\n1,poor\n2,good\n3,average\n4,average\n",
        "metal,x,y\nZn,1,0\n\nCu,2,1\n\nFe,3,0\n\nSe,4,1\n",
        "name,x,y\na,N/D,yes\nb,2,no\nc,3,yes\nd,4,no\n",
        "name,x,y\n't Hooft,1,0\n5'-AMP,2,1\n'x,3,0\nb',4,1\n",
    ],
)
def test_data_is_not_taken_for_remarks_or_quotes(content):
    assert len(parse_table(content.encode(), "table", Dialect(), ["y"])) == 4


def test_with_no_header_every_row_is_data(load):
    content = "1,2,3\n0.5,7,1\n2,4,3\n1.5,2,1\n"
    dataset = load(content, header_row=0, target=3)
    assert (dataset.design.features, dataset.y.tolist()) == (("1", "2"), [1, 0, 1, 0])
    with pytest.raises(InputError, match="header_row=0"):
        load("a,1.5,0\nb,3,1\nc,2,0\nd,4,1\n", target=3)


@pytest.mark.parametrize("units", [",log units,class", "Unit:,Torr,-"])
def test_a_nameless_row_of_words_holds_units(load, units):
    assert load(f"name,x,y\n{units}\na,1,0\nb,2,1\n").row_ids == ("3", "4")


def test_a_file_with_no_header_may_have_a_title(load):
    content = "My study\n# made today\na,1.5,0\nb,2.5,1\nc,1,1\n"
    assert load(content, header_row=0, target=3, id=1).row_ids == ("a", "b", "c")
    with pytest.raises(InputError, match="header_row=0"):
        load(content, target=3)
