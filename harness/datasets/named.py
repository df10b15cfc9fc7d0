"""The public data sets. docs/data.md gives their credit."""

import io
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import combinations
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from harness.datasets.download import PublicFile
from harness.datasets.source import Source
from harness.design.dataset import Dataset, build_dataset
from harness.design.recipe import Recipe
from harness.tables.files import Dialect, parse_table
from harness.tables.frames import table_from_frame
from harness.tables.table import Table

_PAPER = (
    "https://raw.githubusercontent.com/stanlazic/weighted_likelihoods/"
    "f55b7dff5303440c5788507f521ae7f639b1b7a2/data"
)
PAPER_SIMULATED = PublicFile(
    name="simulated_data.csv",
    url=f"{_PAPER}/simulated_data.csv",
    sha256="73ff1f35841331fdd2299dd3ff7ac25d9625aec63a254ee29c80e88e1a47360f",
)
DILI = PublicFile(
    name="DILI_raw_data.txt",
    url=f"{_PAPER}/DILI_raw_data.txt",
    sha256="b39f5cb0851da88f0a558632e4e12df09c407be34902165c1a5f9274b489e7c7",
)
TOX21 = PublicFile(
    name="tox21.csv",
    url="https://raw.githubusercontent.com/deepchem/deepchem/"
    "fbe3b911a94a6eb8c84c1a9e7ac67a472c49ea80/datasets/tox21.csv.gz",
    sha256="1689278aa402ef8da840be1126c547253338d390cc8526714910a3b2a39fa1c9",
)

Assay = Literal[
    "NR-AR",
    "NR-AR-LBD",
    "NR-AhR",
    "NR-Aromatase",
    "NR-ER",
    "NR-ER-LBD",
    "NR-PPAR-gamma",
    "SR-ARE",
    "SR-ATAD5",
    "SR-HSE",
    "SR-MMP",
    "SR-p53",
]


@dataclass(frozen=True, kw_only=True)
class Fish(Source):
    """Acute toxicity of 908 chemicals to the fathead minnow, in four classes of pLC50."""

    standardize: bool = True

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        content = files("harness.datasets").joinpath("qsar_fish_toxicity.csv").read_bytes()
        descriptors = ["CIC0", "SM1_Dz", "GATS1i", "NdsCH", "NdssC", "MLOGP"]
        frame = pd.read_csv(io.BytesIO(content), sep=";", names=[*descriptors, "pLC50"])
        classes = ["below 4", "4 to 5", "5 to 6", "6 or more"]
        frame["pLC50"] = np.array(classes)[np.digitize(frame["pLC50"], [4, 5, 6])]
        recipe = Recipe(target="pLC50", order=[*classes], standardize=self.standardize)
        table = table_from_frame(frame, "The fish data set")
        dataset = build_dataset("fish", table, recipe, group=group, weight=weight)
        credit = (
            "QSAR fish toxicity (Cassotti, Ballabio et al. 2015). "
            "The cuts of pLC50 at 4, 5 and 6 are wlbench's own, not regulatory ones."
        )
        return replace(dataset, notes=(credit, *dataset.notes))


@dataclass(frozen=True, kw_only=True)
class PaperSimulated(Source):
    """The paper's 100 simulated rows, which it fits on the raw predictors."""

    standardize: bool = False

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        recipe = Recipe(target="y", features=["x1", "x2"], standardize=self.standardize)
        table = _table(PAPER_SIMULATED, recipe)
        return build_dataset("paper_simulated", table, recipe, group=group, weight=weight)


@dataclass(frozen=True, kw_only=True)
class Dili(Source):
    """Liver injury of 96 drugs: eight predictors, and the products of all but `log10.cmax`."""

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        columns = ["Spher", "BSEP", "THP1", "Glu", "Gal", "ClogP", "BA", "log10.cmax"]
        recipe = Recipe(target="dili.sev", features=[*columns], id="Drug")
        table = _table(DILI, recipe)
        dataset = build_dataset("dili", table, recipe, group=group, weight=weight)
        design = replace(
            dataset.design,
            terms=(*dataset.design.terms, *combinations(range(len(columns) - 1), 2)),
            scaled=tuple(column != "BA" for column in columns),
        )
        return replace(dataset, design=design, prior="shrinkage", scale_once_for_loo=True)


@dataclass(frozen=True, kw_only=True)
class Tox21(Source):
    """Activity in Tox21 assays, from descriptors of the molecules."""

    assay: Assay | Literal["all"] | list[Assay] = "NR-AhR"
    standardize: bool = True

    def load(self, *, group: str | None = None, weight: str | None = None) -> Dataset:
        assays: Any = list(get_args(Assay)) if self.assay == "all" else self.assay
        recipe = Recipe(
            target=assays,
            features=[],
            smiles="smiles",
            id="mol_id",
            missing="drop",
            standardize=self.standardize,
        )
        dataset = build_dataset("tox21", _table(TOX21, recipe), recipe, group=group, weight=weight)
        named = f" assay {assays}" * isinstance(assays, str)
        credit = f"Tox21{named} (Wu et al. 2018). A missing label means untested."
        return replace(dataset, notes=(credit, *dataset.notes))


def _table(file: PublicFile, recipe: Recipe) -> Table:
    table = parse_table(file.content(), file.name, Dialect(), list(map(str, recipe.targets)))
    return replace(table, notes=(), changes=())
