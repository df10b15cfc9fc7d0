import math
import sys

import numpy as np
import pandas as pd
import pytest

from harness.core.errors import InputError
from harness.design import chemistry
from harness.design.coding import coding_from_dict

pytest.importorskip("rdkit", reason="needs the chem extra")

TABLE = """smiles,lab,y
CC(=O)O,a,0
[Na+].[O-]C(C)=O,b,1
c1ccccc1Cl,b,1
C1CCCCC1,c,0
C[C@H](N)CO,d,0
C[C@@H](N)CO,e,1
"""


def test_descriptors_of_chlorobenzene():
    found = dict(zip(chemistry.DESCRIPTORS, chemistry.parents(["Clc1ccccc1"])[0][1], strict=True))
    assert math.exp(found["log_weight"]) == pytest.approx(112.008, abs=1e-3)
    assert found["log1p_halogens"] == found["log1p_aromatic_rings"] == pytest.approx(math.log(2))
    assert found["fraction_sp3"] == found["log1p_nitrogens"] == 0


def test_salts_and_stereoisomers_share_a_group(load):
    dataset = load(TABLE, smiles="smiles", features=[])
    assert dataset.design.features == chemistry.DESCRIPTORS
    assert dataset.groups.tolist() == [0, 0, 1, 2, 3, 3]
    np.testing.assert_array_equal(dataset.predictors.iloc[0], dataset.predictors.iloc[1])
    assert load(TABLE, smiles="smiles", group="lab").groups.tolist() == [0, 0, 0, 1, 2, 2]


@pytest.mark.parametrize("bad", ["C1CC", "C CO", "aspirin"])
def test_bad_smiles_is_refused_or_reported(load, bad):
    content = f"{TABLE}{bad},a,1\n"
    with pytest.raises(InputError, match=f"line 8, column 'smiles': '{bad}'"):
        load(content, smiles="smiles", features=[])
    dataset = load(content, smiles="smiles", features=[], missing="drop")
    assert dataset.rows_dropped == 1
    assert bad in dataset.warnings[0]


def test_stored_coding_reads_smiles(load):
    dataset = load(TABLE, smiles="smiles", features=[], missing="impute")
    coding = coding_from_dict(dataset.design.learn(dataset.predictors).to_dict())
    new = coding.matrix(coding.read(pd.DataFrame({"SMILES": ["ClC1=CC=CC=C1"]})))
    np.testing.assert_array_equal(new, coding.matrix(dataset.predictors)[2:3])
    with pytest.raises(InputError, match="not a valid SMILES"):
        coding.matrix(coding.read(pd.DataFrame({"smiles": [None]})))


def test_descriptors_are_cached_on_disk(monkeypatch):
    monkeypatch.setattr(chemistry, "_WORTH_CACHING", 2)
    monkeypatch.setattr(chemistry, "_known", {})
    first = chemistry.parents(["CCS", "nonsense"])
    monkeypatch.setattr(chemistry, "_known", {})
    monkeypatch.delattr(chemistry, "_parent")
    assert chemistry.parents(["CCS", "nonsense"]) == first


def test_without_rdkit_the_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit", None)
    with pytest.raises(InputError, match=r"wlbench\[chem\]"):
        load(TABLE, smiles="smiles")
