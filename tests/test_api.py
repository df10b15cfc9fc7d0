import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml

import wlbench
from harness.core.environment import bundled
from tests.checks.mistakes import edited_stan
from tests.support import need, small_problem
from wlbench import BackendError, InputError, Model, Sampler

pytestmark = pytest.mark.xdist_group("api")
PROBLEM = small_problem()
X, Y = PROBLEM.x, PROBLEM.y
FRAME = pd.DataFrame(X, columns=["x1", "x2"]).assign(toxic=np.where(Y, "yes", "no"))

SCRIPT = """
import os, sys
import wlbench
assert "numpy" not in sys.modules
import numpy as np, psutil

class Mine(type(wlbench.get_backend("stanli"))):
    name = "mine"

x = np.random.default_rng(0).normal(size=(40, 2))
y = np.arange(40) % 2
first = wlbench.fit(x, y, backend=Mine())
workers = {child.pid for child in psutil.Process().children()}
if not os.fork():
    sys.exit()
os.wait()
wlbench.assert_agree(first, wlbench.fit(x, y, backend=Mine(), sampler=wlbench.Sampler(seed=2)))
assert workers == {child.pid for child in psutil.Process().children()}
assert not {"hydra", "mlflow"} & set(sys.modules)
print(*workers)
"""


@pytest.fixture(scope="module")
def fitted():
    return wlbench.fit(FRAME, "toxic", backend=need(wlbench.get_backend("stanli")))


def test_a_bare_script_reuses_its_worker_and_leaves_nothing_behind(tmp_path):
    # Like a notebook's cell, `-c` gives its classes no file. Python 3.12 warns of its fork.
    command = [sys.executable, "-W", "ignore:This process:DeprecationWarning", "-c", SCRIPT]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split()
    assert not any(psutil.pid_exists(int(pid)) for pid in done.stdout.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("sampler/default", Sampler),
        ("model/auto", Model),
        ("weighting/power", wlbench.Power),
        ("weighting/effective_number", wlbench.EffectiveNumber),
    ],
)
def test_python_has_the_command_lines_defaults(path, kind):
    config = yaml.safe_load((bundled("conf") / f"{path}.yaml").read_bytes())
    stated = {key: value for key, value in config.items() if key not in ("_target_", "prior")}
    assert stated and kind(**stated) == kind()


def test_every_promised_name_exists_and_is_documented():
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    for name in wlbench.__all__:
        assert getattr(wlbench, name).__name__ == name
        assert f"`{name}" in manual
    assert not hasattr(wlbench, "Runner")


def test_arrays_and_frames_give_the_same_draws(fitted):
    for other in (wlbench.fit(X, Y), wlbench.fit(FRAME[["x1", "x2"]], FRAME["toxic"])):
        assert other.posterior.draws.equals(fitted.posterior.draws)


def test_arviz_opens_the_posterior(fitted, tmp_path):
    import arviz

    (tmp_path / "fit.nc").write_bytes(fitted.posterior.to_netcdf())
    for data in (fitted.posterior.draws, arviz.from_netcdf(tmp_path / "fit.nc")):
        means = arviz.summary(data, kind="stats", round_to="none")["mean"].astype(float)
        assert means.to_dict() == pytest.approx(fitted.summary()["mean"].to_dict())


@pytest.mark.filterwarnings("ignore:These probabilities", "ignore:.* rows lie outside")
def test_predictions_follow_from_the_draws_and_the_training_scale(fitted):
    new = pd.DataFrame({"x2": [0.5, -1.0], "x1": [-2.0, 2.0]}, index=["a", "b"])
    scaled = (new[["x1", "x2"]].to_numpy() - X.mean(axis=0)) / X.std(axis=0, ddof=1)
    points = fitted.posterior.points()
    wanted = (1 / (1 + np.exp(-points["intercept"] - scaled @ points["beta"].T))).mean(axis=1)
    table = fitted.predict(new)
    assert table["p[yes]"].to_numpy() == pytest.approx(wanted)
    assert table["call"].to_dict() == {"a": "no", "b": "yes"}
    assert fitted.predict(new[["x1", "x2"]].to_numpy())["p[yes]"].to_numpy() == pytest.approx(
        wanted
    )
    assert (fitted.predict(new, calibration="corrected")["p[yes]"] < wanted).all()
    for calibration, prevalence in (("none", 0.5), ("corrected", Y.mean())):
        called = fitted.predict(new, threshold="prevalence", calibration=calibration)
        assert called["threshold"].iloc[0] == pytest.approx(prevalence)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (X[:, :1], {}, "1 columns does not fit"),
        (FRAME[["x1"]], {}, "x2"),
        (X, {"threshold": 2}, "threshold"),
        (X, {"threshold": "cutpoint"}, "threshold"),
        (X, {"calibration": "yes"}, "calibration"),
    ],
)
def test_bad_rows_or_options_to_predict_are_refused(fitted, data, options, words):
    with pytest.raises(InputError, match=words):
        fitted.predict(data, **options)


@pytest.mark.filterwarnings("ignore:These probabilities")
def test_ordinal_labels_and_settings_reach_the_fit():
    problem = small_problem(3)
    labels = pd.Categorical.from_codes(problem.y, ["low", "mid", "high"], ordered=True)
    settings = {"model": Model(beta_sd=0.01), "sampler": Sampler(chains=3, draws=900)}
    found = wlbench.fit(problem.x, labels, weighting=wlbench.Power(0.3), **settings)
    assert found.classes == ("low", "mid", "high")
    assert found.posterior.draws["cutpoint"].shape == (3, 900, 2)
    assert found.summary().loc["beta[x1]", "sd"] == pytest.approx(0.01, rel=0.1)
    assert found.predict(problem.x).filter(like="p[").sum(axis=1).to_numpy() == pytest.approx(1)


def test_row_weights_are_rescaled_like_any_others(fitted):
    same = wlbench.fit(X, Y, weighting=7 / np.bincount(Y)[Y], sampler=Sampler(seed=2))
    assert wlbench.compare(fitted, same).verdict == "agree"
    wlbench.assert_agree(fitted, same)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weighting": "none"}, "their weights differ"),
        ({"model": Model(beta_sd=10.1)}, "their priors differ"),
        ({"standardize": False}, "their data differ"),
        ({"features": ["x1"]}, "their features and data differ"),
    ],
)
def test_fits_of_different_problems_are_not_compared(fitted, options, words):
    with pytest.raises(InputError, match=words):
        wlbench.compare(fitted, wlbench.fit(FRAME, "toxic", **options))


def test_short_chains_warn_and_fail_an_assertion(fitted):
    with pytest.warns(UserWarning, match="unreliable chains"):
        short = wlbench.fit(X, Y, sampler=Sampler(draws=20))
    with pytest.raises(AssertionError, match=r"inconclusive.*effective sample size"):
        wlbench.assert_agree(fitted, short)


def test_a_wrong_program_gives_no_fit_and_fails_the_suite(tmp_path):
    edited_stan(tmp_path, ("0, beta_sd", "0, 1.01 * beta_sd"), programs=["binary"])
    (tmp_path / "ordinal.stan").write_text("model { oops }")
    backend = wlbench.get_backend("stanli", programs=tmp_path)
    with pytest.raises(BackendError, match="not the reference model's"):
        wlbench.fit(X, Y, backend=backend)
    with pytest.raises(AssertionError, match="failed: binary-normal, density level, prior"):
        wlbench.check_backend(backend, ["binary-normal"])
    with pytest.raises(BackendError, match="failed to compile"):
        wlbench.check_backend(backend, ["ordinal-normal"])


@pytest.mark.parametrize("models", [[], ["binary"], "binary-normal"])
def test_a_suite_of_no_known_model_is_refused(models):
    with pytest.raises(InputError, match="models must be"):
        wlbench.check_backend("stanli", models)


@pytest.mark.parametrize(
    ("data", "target", "options", "words"),
    [
        (X[:, 0], Y, {}, "rows × columns"),
        ([[1, 2], [3]], [0, 1], {}, "different lengths"),
        (X, Y[1:], {}, "each of 60 rows"),
        (np.where(X > 2, np.nan, X), Y, {}, "missing"),
        (np.ma.masked_greater(X, 1), Y, {}, "missing"),
        (FRAME, "nope", {}, "nope"),
        (FRAME, FRAME["toxic"], {}, "would predict itself"),
        (FRAME[["x1"]], FRAME["toxic"][::-1], {}, "another order"),
        (X, Y, {"weighting": "balanced"}, "no weighting .balanced.. Choose from"),
        (X, Y, {"weighting": None}, "weighting must be a name"),
        (X, Y, {"weighting": -Y}, "numbers >= 0"),
        (X, Y, {"weighting": 0 * Y}, "weight zero"),
        (X, Y, {"backend": "jags"}, "Choose from: pymc"),
        (X, Y, {"backend": wlbench.Backend}, "an instance"),
        (X, Y, {"model": "shrinkage"}, "wlbench.Model"),
        (X, Y, {"sampler": {"draws": 10}}, "wlbench.Sampler"),
    ],
)
def test_bad_input_names_its_cause(data, target, options, words):
    with pytest.raises(InputError, match=words):
        wlbench.fit(data, target, **options)
