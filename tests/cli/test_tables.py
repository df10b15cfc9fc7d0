"""The options for reading a table, from the command line to a stored model and back."""

import io
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
import pytest

from backends.stan import StanliBackend
from harness.tracking.connection import Store
from tests.support import need


def test_a_stored_model_reads_new_rows_by_the_rules_of_its_run(wlbench):
    need(StanliBackend())
    values = ["1", "4", ">9", "-999", "2", "7", "3"]
    rows = (
        f"{values[at % 7]},{['CO', 'Co', 'NA'][at % 3]},{['safe', 'toxic', 'safe', '?!'][at % 4]}\n"
        for at in range(84)
    )
    Path("assay.csv").write_text("".join(rows))
    options = [
        "dataset.path=assay.csv",
        "dataset.header_row=0",
        "dataset.target=3",
        "dataset.positive=toxic",
        "dataset.drop_labels=['?!']",
        "dataset.missing=impute",
        "dataset.missing_codes={1:[-999]}",
        "dataset.censored=indicator",
        "dataset.as_written=[2]",
        "dataset.reference={2:NA}",
        "weighting=cost",
        "weighting.costs={toxic:4,safe:1}",
    ]
    done = wlbench.run("backend=stanli", "sampler.draws=300", "dataset=file", *options)
    assert done.status == 0, done.out + done.err
    (cell,) = done.results["cells"]
    assert cell["data"]["features"] == ["1", "2=CO", "2=Co", "1 above bound"]
    assert cell["data"]["class_weights"] == pytest.approx([0.5, 2])

    Path("new.csv").write_text(">9,Co\n-999,NA\n")
    predicted = wlbench("predict", "latest", "new.csv")
    assert "Took 1 censored value" in predicted.err and "written '-999' (1)" in predicted.err
    model = mlflow.pyfunc.load_model(Store().client.download_artifacts(cell["run_id"], "model"))
    with pytest.warns(UserWarning):
        loaded = model.predict(pd.DataFrame({"1": [">9", None], "2": ["Co", "NA"]}))
    wanted = pd.read_csv(io.StringIO(predicted.out))["p[toxic]"]
    assert loaded["p[toxic]"].tolist() == pytest.approx(wanted.tolist())
