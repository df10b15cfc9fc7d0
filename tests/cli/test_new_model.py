"""One module, one program a language and one YAML file make a model: `examples/cauchit`."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wlbench as api
from tests.support import need

EXAMPLE = Path(__file__).parents[2] / "examples" / "cauchit"
CAUCHIT = ["--config-dir", EXAMPLE, "model=cauchit"]
PROGRAMS = f"backend.programs={EXAMPLE / 'programs'}"
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("stan", "pymc", "turing")]


@pytest.mark.parametrize("backend", ["stanli", *SLOW])
@pytest.mark.slow
def test_it_passes_the_check(wlbench, backend):
    need(api.get_backend(backend))
    done = wlbench("check", *CAUCHIT, f"backend={backend}", PROGRAMS)
    assert (done.status, f"{backend}: 11 passed" in done.out) == (0, True), done.out


def test_a_mistake_in_its_program_fails_the_check(wlbench):
    program = shutil.copytree(EXAMPLE / "programs", Path("mine")) / "cauchit.stan"
    program.write_text(program.read_text().replace("w[n] *", "fmin(w[n], 500) *"))
    done = wlbench("check", *CAUCHIT, "backend=stanli", "backend.programs=mine")
    assert done.status == 1 and "failed: cauchit, density level, generated" in done.out


def test_it_is_fitted_validated_reported_and_stored(wlbench):
    settings = ["validation=loo", "intervals=sandwich", "calibration=corrected", "output=out"]
    done = wlbench(
        "run",
        *CAUCHIT,
        PROGRAMS,
        "dataset.rows=200",
        "dataset.features=2",
        "sampler.draws=500",
        *settings,
    )
    assert done.status == 0, done.out
    [cell] = wlbench.results("out")["cells"]
    assert list(cell["parameters"]) == ["level", "slope[x1]", "slope[x2]"]
    assert cell["density_residual"] < 1e-9 and cell["config"]["model"] == "cauchit"
    assert "cauchit" in done.out and Path("out/report.html").is_file()

    # Far out, a Cauchy tail is about 1 / (π |η|), where a logistic one would be nothing.
    pd.DataFrame({"x1": [-1e3, -2e3], "x2": [0, 0]}).to_csv("new.csv", index=False)
    found = pd.read_csv(io.StringIO(wlbench("predict", cell["run_id"], "new.csv").out))
    near, far = found.filter(like="p[").min(axis=1)
    assert np.isclose(near / far, 2, rtol=0.01)


def test_a_backend_without_its_program_is_unavailable_and_says_why(wlbench):
    done = wlbench("run", *CAUCHIT, "output=out")
    [cell] = wlbench.results("out")["cells"]
    assert (done.status, cell["status"]) == (1, "unavailable")
    assert cell["reason"].endswith("cauchit.stan does not exist")
    assert wlbench("check", *CAUCHIT, "backend=stanli").status == 1


def test_more_classes_than_it_takes_are_refused(wlbench):
    done = wlbench("run", *CAUCHIT, PROGRAMS, "dataset.classes=3")
    assert done.status == 2 and "takes up to 2 classes, not 3" in done.err
