import json
import shutil
import zipfile

import numpy as np
import pytest


def sweep_id(done):
    return done.out.split("MLflow   run ")[1][:32]


def test_compare_and_report_need_no_refit_and_pair_only_identical_problems(wlbench):
    first = wlbench.run("weighting=none,inverse_frequency")
    second = wlbench.run("backend=other", "model.beta_sd=10,2")
    shutil.rmtree(wlbench.home / "cache")
    done = wlbench("compare", sweep_id(first), sweep_id(second)[:8], "output=both")
    both = wlbench.results("both")
    assert done.status == 0 and len(both["cells"]) == len(wlbench.notes("fit")) == 4
    (pair,) = both["agreement"]
    assert pair["run_ids"] == [
        first.results["cells"][1]["run_id"],
        second.results["cells"][0]["run_id"],
    ]
    assert wlbench("report", sweep_id(first)).status == 0
    assert wlbench.results("wlbench-report") == first.results
    assert (wlbench.folder / "wlbench-report" / "report.html").exists()


@pytest.mark.parametrize(
    ("run_id", "cause"),
    [("latest", "no sweep"), ("abcdef", "no run abcdef"), ("' OR 1=1", "not a run id")],
)
def test_a_wrong_run_id_exits_2(wlbench, run_id, cause):
    done = wlbench("compare", run_id)
    assert done.status == 2 and cause in done.err


def test_a_newer_format_is_refused_by_name(wlbench):
    wlbench.run()
    (path,) = wlbench.home.rglob("cell.json")
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 99}))
    done = wlbench("compare")
    assert done.status == 2 and "format 99" in done.err and "Upgrade wlbench" in done.err


def test_scores_that_an_older_numpy_stored_still_open(wlbench):
    results = wlbench.run().results
    (path,) = wlbench.home.rglob("scores.npz")
    with np.load(path) as arrays:
        stored = dict(arrays)
    np.savez(path, **stored)
    with zipfile.ZipFile(path, "a") as archive, archive.open("allow_pickle.npy", "w") as member:
        np.save(member, False)
    assert wlbench("report").status == 0 and wlbench.results("wlbench-report") == results
