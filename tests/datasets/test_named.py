import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from hydra.utils import get_class
from omegaconf import OmegaConf
from pydantic import TypeAdapter

from harness.core.environment import bundled
from harness.core.errors import InputError
from harness.datasets.named import Dili, Fish, PaperSimulated, Tox21
from harness.datasets.simulated import Simulated


@pytest.fixture
def public(shared, monkeypatch):
    monkeypatch.setenv("WLBENCH_DATA", str(shared / "data"))


@pytest.mark.parametrize("path", sorted(bundled("conf").glob("dataset/*")), ids=lambda p: p.stem)
def test_yaml_lists_every_option_with_its_default(path):
    options = OmegaConf.to_container(OmegaConf.load(path))
    source = get_class(options.pop("_target_"))
    assert options == {
        field.name: "???" if field.default is dataclasses.MISSING else field.default
        for field in dataclasses.fields(source)
    }
    assert isinstance(TypeAdapter(source).validate_python(options), source)


def test_fish():
    dataset = Fish().load()
    assert np.bincount(dataset.y).tolist() == [456, 240, 125, 87]
    assert dataset.predictors.shape == (908, 6)


def test_paper_simulated_is_raw(public, shared):
    dataset = PaperSimulated().load()
    raw = pd.read_csv(shared / "data/simulated_data.csv")
    x = dataset.design.learn(dataset.predictors).matrix(dataset.predictors)
    np.testing.assert_allclose(x, raw[["x1", "x2"]], rtol=1e-12)
    assert dataset.y.tolist() == raw.y.tolist()


def test_dili_has_the_papers_design(public, shared):
    dataset = Dili().load()
    coding = dataset.design.learn(dataset.predictors)
    reference = json.loads((shared / "reference/dili.json").read_text())["none"]["parameters"]
    assert [f"beta[{name}]" for name in coding.features] == list(reference)[:29]
    raw = pd.read_csv(shared / "data/DILI_raw_data.txt", sep="\t", index_col="Drug")
    numbers = raw.select_dtypes("number")
    scaled = ((numbers - numbers.mean()) / numbers.std()).assign(BA=raw.BA)
    expected = np.transpose([scaled[name.split(":")].prod(axis=1) for name in coding.features])
    np.testing.assert_allclose(coding.matrix(dataset.predictors), expected, atol=1e-12)
    assert dataset.row_ids == tuple(raw.index.str.strip())
    assert (dataset.prior, dataset.scale_once_for_loo) == ("shrinkage", True)


@pytest.mark.slow
def test_tox21(public):
    pytest.importorskip("rdkit", reason="needs the chem extra")
    dataset = Tox21().load()
    assert dataset.y.sum() == 785
    assert len(dataset.y) + dataset.rows_dropped == 8014
    assert dataset.groups.max() + 1 < len(dataset.y)
    inflation = np.diag(np.linalg.inv(dataset.predictors.corr()))
    assert inflation.max() < 10


@pytest.mark.parametrize("classes", [2, 4])
def test_simulated_follows_its_true_parameters(classes):
    source = Simulated(rows=20_000, classes=classes, prevalence=0.1, standardize=False)
    dataset, truth = source.load(), source.truth()
    assert np.mean(dataset.y == classes - 1) == pytest.approx(0.1, abs=0.01)
    x = dataset.predictors.assign(one=1).to_numpy()
    for below, cutpoint in enumerate(truth["cutpoint"] if classes > 2 else [-truth["intercept"]]):
        p = 1 / (1 + np.exp(cutpoint - x[:, :-1] @ truth["beta"]))
        score = x.T @ ((dataset.y > below) - p)
        assert np.abs(score / np.sqrt(x.T**2 @ (p * (1 - p)))).max() < 4


def test_simulated_is_seeded_and_checked():
    assert Simulated().load().fingerprint == Simulated().load().fingerprint
    assert Simulated().load().fingerprint != Simulated(seed=2).load().fingerprint
    with pytest.raises(InputError, match=r"dataset\.prevalence"):
        Simulated(prevalence=1)
    with pytest.raises(InputError, match="drew none"):
        Simulated(rows=3, classes=5).load()
