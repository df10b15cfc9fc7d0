import json
from pathlib import Path

import pytest
from hydra.utils import get_object

from harness.analysis.axes import comparable, label_cells
from harness.cli.typed import build_target
from harness.datasets.file import File
from harness.datasets.source import Source
from harness.released import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_every_old_name_can_still_be_imported(old):
    assert get_object(old) is get_object(MOVED[old])


def test_an_old_target_builds_the_moved_class():
    options = {"_target_": "harness.data.file.File", "path": "a.csv", "target": "y"}
    assert build_target(Source, options, "dataset") == File(path="a.csv", target="y")


def test_a_stored_run_and_its_rerun_have_the_same_settings():
    results = json.loads((Path(__file__).parent / "releases/0.1.0/results.json").read_bytes())
    old = results["cells"][0]["config"]
    new = old | {"dataset._target_": "harness.datasets.file.File", "dataset.newer_key": None}
    assert comparable(old) == comparable(new)
    assert label_cells([old, new]) == label_cells([old]) * 2
