import pandas as pd

from harness.reporting.spreadsheets import to_csv


def test_text_is_no_formula_in_a_spreadsheet():
    text = to_csv(pd.DataFrame({"=x": ["=1+1", "@a", "-1", "-x", "ok"], "n": [-1.5] * 5}))
    assert text.split() == ["'=x,n", "'=1+1,-1.5", "'@a,-1.5", "-1,-1.5", "'-x,-1.5", "ok,-1.5"]
