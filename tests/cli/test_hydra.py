import json
import logging
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from tests.session import FAKE

RECORD = "+hydra.callbacks.r={_target_:fake_callback.Recorder,path:events}"
QUICK = (*FAKE, "backend=fake", "sampler.draws=100")
GLOBAL = "# @package _global_\n"


@pytest.fixture(autouse=True)
def own_logging(monkeypatch):
    """Hydra configures the root logger, which pytest also uses."""
    root, level = logging.getLogger(), logging.getLogger().level
    monkeypatch.setattr(root, "handlers", [])
    yield
    root.setLevel(level)


def events():
    return [json.loads(line) for line in Path("events").read_text().splitlines()]


def write(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(content)


def shown(wlbench, *arguments):
    done = wlbench("run", *arguments)
    assert done.status == 0, done.err
    return list(yaml.safe_load_all(done.out))


@pytest.mark.parametrize(
    "launcher",
    [
        "basic",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("joblib", "submitit_local")),
    ],
)
def test_each_cell_is_a_job_with_its_callbacks_folder_and_environment(wlbench, launcher):
    settings = (
        f"hydra/launcher={launcher}",
        "hydra.sweep.dir=jobs",
        "hydra.sweep.subdir=at-${threshold}-${hydra.job.num}",
        "+hydra.job.env_set.LAB=north",
        "hydra.job.name=assay",
        "hydra/job_logging=default",
    )
    process = wlbench.start("backend.fault=null,absent", "threshold=0.3,0.5", RECORD, *settings)
    output = process.communicate()[0]
    assert process.returncode == 1 and output.count("the recorder is on") == 1, output
    first, *jobs, last = events()
    assert (first["event"], last) == ("multirun_start", {"event": "multirun_end", "written": True})
    jobs.sort(key=lambda event: event["num"])
    assert [(e["threshold"], e["lab"]) for e in jobs[::2]] == [(0.3, "north"), (0.5, "north")] * 2
    assert [e["status"] for e in jobs[1::2]] == ["COMPLETED"] * 2 + ["FAILED"] * 2
    assert jobs[1]["auc"] == wlbench.results()["cells"][0]["metrics"]["auc"]
    assert len(wlbench.notes("fit")) == 1
    assert yaml.safe_load(Path("jobs/at-0.5-1/.hydra/config.yaml").read_bytes())["threshold"] == 0.5
    assert Path("jobs/at-0.5-1/assay.log").exists() and Path("jobs/multirun.yaml").exists()
    made = {path.name for path in wlbench.folder.iterdir()}
    assert made == {"diary", "events", "jobs", "mon dépôt", "résultats"}


@pytest.mark.slow
def test_a_single_run_fills_hydras_folder_and_can_be_repeated_from_it(wlbench):
    assert wlbench("run", *QUICK, "weighting=none", "hydra.run.dir=once", RECORD).status == 0
    (cell,) = wlbench.results("once")["cells"]
    assert [event["event"] for event in events()] == [
        "run_start",
        "job_start",
        "job_end",
        "run_end",
    ]
    assert events()[-1]["auc"] == cell["metrics"]["auc"]
    assert wlbench("run", *FAKE, "-cp", "once/.hydra", "output=again").status == 0
    (again,) = wlbench.results("again")["cells"]
    assert again["cached"] and again["metrics"] == cell["metrics"]
    assert (again["dataset"], again["weighting"]) == ("simulated", "none")


def test_cfg_prints_what_hydras_own_flag_prints(wlbench):
    (job,) = shown(wlbench, "--cfg", "job", "dataset=file", "validation=kfold")
    assert "hydra" not in job and job["dataset"]["path"] == "???"
    assert job["validation"]["seed"] == "${seed}"
    resolved = shown(wlbench, "-c", "job", "--resolve", "-p", "validation", "validation=kfold")
    assert resolved == [job["validation"] | {"seed": 1}]
    (own,) = shown(wlbench, "--cfg=hydra", "hydra/launcher=joblib")
    assert list(own) == ["hydra"] and own["hydra"]["launcher"]["n_jobs"] == -1
    assert {"hydra", "seed"} <= set(shown(wlbench, "--cfg", "all")[0])


def test_a_sweeps_values_can_refer_to_hydras(wlbench):
    own = ("seed=${hydra:job.num}", "output=${hydra:sweep.dir}", "hydra.mode=MULTIRUN")
    first, second = shown(wlbench, "--show-config", "threshold=0.3,0.5", *own)
    assert (first["seed"], second["seed"]) == (0, 1)
    assert first["output"] == second["output"] and first["output"].startswith(str(wlbench.home))


def test_the_sweepers_params_need_no_multirun_flag(wlbench):
    assert [c["seed"] for c in shown(wlbench, "-c", "job", "+hydra.sweeper.params.seed='3,4'")] == [
        3,
        4,
    ]


def test_a_key_under_a_null_is_named(wlbench):
    write("bare.yaml", "seed: 1")
    done = wlbench("run", "-cd", ".", "-cn", "bare", "+hydra.sweeper.params.seed=2")
    assert done.status == 2 and "null: +hydra.sweeper.params.seed=2" in done.err


def test_the_users_folders_are_searched_in_hydras_order(wlbench):
    write("mine/study.yaml", "defaults: [config, _self_]\nseed: 7")
    write("mine/weighting/power.yaml", "_target_: harness.core.weights.Power\ngamma: 0.9")
    flags = ("--show-config", "-cn", "study", "weighting=power")
    (added,), (first,) = (shown(wlbench, flag, "mine", *flags) for flag in ("-cd", "-cp"))
    assert (added["seed"], added["weighting"]["gamma"]) == (7, 0.5)
    assert (first["seed"], first["weighting"]["gamma"]) == (7, 0.9)
    write("more/experiment/seeds.yaml", GLOBAL + "hydra: {sweeper: {params: {seed: '4,5'}}}")
    path = f"hydra.searchpath=[{wlbench.folder / 'more'}]"
    assert [c["seed"] for c in shown(wlbench, "-c", "job", path, "experiment=seeds")] == [4, 5]


@pytest.mark.parametrize(
    ("flags", "text"),
    [("--info defaults backend=fake", "backend/fake"), ("--hydra-help", "hydra/launcher: basic")],
)
def test_hydra_answers_its_own_questions(wlbench, flags, text):
    command = [sys.executable, "-m", "wlbench", "run", *FAKE, *flags.split()]
    assert text in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("where", ["command line", "experiment", "swept option"])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("hydra.sweeper._target_", "no.Such"),
        ("hydra.job.chdir", True),
        ("hydra.runtime.cwd", "elsewhere"),
        ("hydra.launcher.n_jobs", 2),
    ],
)
def test_a_setting_with_no_effect_is_refused_wherever_it_is_set(wlbench, where, key, value):
    nested = value
    for name in reversed(key.split(".")):
        nested = {name: nested}
    write("mine/experiment/odd.yaml", GLOBAL + yaml.safe_dump(nested))
    write("mine/experiment/plain.yaml", GLOBAL + "seed: 2")
    given = {"experiment": "experiment=odd", "swept option": "experiment=plain,odd"}
    done = wlbench("run", "-m", "-cd", "mine", given.get(where, f"++{key}={value}"))
    assert done.status == 2 and key in done.err
    assert not (wlbench.home / "sweeps").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-m hydra/sweeper=optuna", "no hydra/sweeper 'optuna'"),
        ("-m hydra/launcher=basic,joblib", "hydra/launcher cannot be swept"),
        ("-m hydra.launcher._target_=no.BasicLauncher", "hydra.launcher: Invalid plugin"),
        ("-m hydra.run.dir=x", "hydra.run.dir has no effect on a sweep"),
        ("hydra.sweep.dir=x", "hydra.sweep.dir has no effect on a single run"),
        ("-m seed=1,2 hydra.sweep.dir=s${seed}", "hydra.sweep.dir holds for a whole sweep"),
        ("-m hydra.sweep.subdir=${sede}", "hydra.sweep.subdir: Interpolation key 'sede'"),
        ("-m hydra.mode=RUN", "hydra.mode must be MULTIRUN"),
        ("+hydra.callbacks.x.path=a", "hydra.callbacks.x needs a _target_"),
        ("+hydra.job_logging.loggers.a.level=INFO", "Add hydra/job_logging=default"),
        ("hydra.job.num=3", "hydra.job.num cannot be set"),
        ("hydra.help.header=hello", "hydra.help.header cannot be set"),
        ("+hydra.colour=red", "hydra.colour"),
        ("+hydra.callbacks.x._target_=no.Such", "hydra.callbacks: Error locating"),
        ("+hydra.job.env_set.OMP_NUM_THREADS=4", "OMP_NUM_THREADS can only be 1"),
        ("+hydra.job.env_set.MLFLOW_TRACKING_URI=x", "Set it in the shell"),
        ("hydra.job.env_copy=[NO_SUCH_NAME]", "hydra.job.env_copy: there is no variable"),
        ("-cn absent", "Cannot find primary config 'absent'"),
        ("--resolve", "--resolve goes with --cfg"),
        ("--cfg job -p samplr", "no key 'samplr'"),
    ],
)
def test_a_wrong_setting_or_flag_is_named(wlbench, arguments, cause):
    done = wlbench("run", *arguments.split())
    assert done.status == 2 and cause in done.err
    assert not (wlbench.home / "sweeps").exists()


def test_one_file_holds_hydras_one_private_name_under_a_bound():
    root = Path(__file__).parents[2]
    sources = [p for top in ("harness", "backends", "wlbench") for p in (root / top).rglob("*.py")]
    found = [(p.name, n) for p in sources for n in re.findall(r"hydra\._\w+.*", p.read_text())]
    assert found == [("hydra_jobs.py", "hydra._internal.callbacks import Callbacks")]
    assert version("hydra-core").startswith("1.3.")
    assert re.search(r'"hydra-core>=[\d.]+,<1\.4"', (root / "pyproject.toml").read_text())
