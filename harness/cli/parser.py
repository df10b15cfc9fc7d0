"""The command line's grammar and help. It imports nothing heavy, so `--help` is instant."""

import textwrap
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib.metadata import version
from pathlib import Path
from typing import Any

from harness.cli.options import options_of

_OVERVIEW = """\
examples:
  wlbench setup
  wlbench run -m backend=stanli,pymc weighting=none,inverse_frequency
  wlbench run dataset=file dataset.path=my.csv dataset.target=toxic
  wlbench ui

environment:
  WLBENCH_HOME         the store of runs and fits (default ./wlbench-runs)
  WLBENCH_DATA         a folder to search for named data sets
  WLBENCH_OFFLINE=1    contact nothing but the package index
  MLFLOW_TRACKING_URI  log there, not to the store's own database

exit status: 0 all is well, 1 a failure or a disagreement, 2 bad input
"""

_RUN = """\
wlbench run dataset=fish backend=pymc validation=kfold
wlbench run -m backend=stan,pymc weighting=none,inverse_frequency
wlbench run dataset=file dataset.path=my.csv dataset.target=toxic \\
    'dataset.features=[x1,x2]' sampler.draws=4000 output=out
wlbench run experiment=fair_baseline validation=loo
wlbench run experiment=imbalance_study replicates=20"""

_RUN_KEYS = """
keys (--show-config prints them all):
{groups}
  threshold    a probability, prevalence, cutpoint
  calibration  none, corrected
  intervals    posterior, sandwich
  sampler.*    chains, warmup, draws, target_accept, max_treedepth, metric,
               start
  seed, output, cache, repeats, cores, time_limit, skip_unavailable
  replicates   N data sets (simulated) or N splits (real), in one summary
"""

DIALECT_KEYS = ("encoding", "separator", "decimal", "sheet", "header_row")
_RUNS_HELP = "a sweep's or a cell's MLflow run id, or its start (default: the latest sweep)"


def build_parser() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    parser = ArgumentParser(
        prog="wlbench",
        description="Fit one class-weighted Bayesian classifier in Stan, PyMC and Turing.jl.",
        epilog=_OVERVIEW,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"wlbench {version('wlbench')}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, examples: str, more: str = "") -> ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"examples:\n{textwrap.indent(examples, '  ')}\n{more}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    run = command("run", "fit one cell, or a sweep", _RUN, _RUN_KEYS.format(groups=_groups()))
    _add_overrides(run, "Hydra overrides")
    _add_hydra_flags(run)

    examples = "wlbench setup\nwlbench setup backend=stan"
    _add_overrides(command("setup", "install what the backends need", examples))
    examples = "wlbench doctor\nwlbench doctor backend=turing"
    _add_overrides(command("doctor", "say what works, and how to mend the rest", examples))

    ui = command("ui", "browse the runs in MLflow's UI", "wlbench ui\nwlbench ui --port 5050")
    ui.add_argument("--port", type=int, default=5000, help="on 127.0.0.1 (default 5000)")

    examples = "wlbench compare\nwlbench compare 3f2a9c01 b7e41d55 --output out"
    compare = command("compare", "show stored runs side by side, with verdicts", examples)
    compare.add_argument("runs", nargs="*", metavar="RUN_ID", help=_RUNS_HELP)
    _add_output(compare, "DIR", "also write the report and tables here")
    for each in (run, compare):
        each.add_argument(
            "--all-metrics", action="store_true", help="print more than the main ones"
        )

    examples = "wlbench report\nwlbench report 3f2a9c01 b7e41d55 --output out"
    report = command("report", "write the report of stored runs", examples)
    report.add_argument("runs", nargs="*", metavar="RUN_ID", help=_RUNS_HELP)
    _add_output(report, "DIR", "where to write (default wlbench-report)", Path("wlbench-report"))

    examples = (
        "wlbench predict 3f2a9c01 new.csv\nwlbench predict latest new.xlsx --output calls.csv"
    )
    predict = command("predict", "classify new rows with a stored fit", examples)
    predict.add_argument("run", metavar="RUN_ID", help="a cell's run id, its start, or `latest`")
    predict.add_argument("file", type=Path, metavar="FILE", help="a table of the predictors")
    _add_output(predict, "CSV", "write here, not to standard output")
    for key in DIALECT_KEYS:
        flag, kind = "--" + key.replace("_", "-"), int if key == "header_row" else str
        predict.add_argument(flag, type=kind, metavar="X", help=f"as dataset.{key}, for FILE")

    examples = "wlbench reproduce\nwlbench reproduce backend=pymc output=paper"
    reproduce = command("reproduce", "remake the paper's tables and figures", examples)
    _add_overrides(reproduce, "backend, output, seed, sampler.* or validation=loo_exact")

    examples = (
        "wlbench check\nwlbench check backend=stan,pymc --junit check.xml\n"
        "wlbench check backend=stan backend.programs=my-stan\n"
        "wlbench check model=shrinkage seed=2\n"
        "wlbench check model=own model.path=my-programs"
    )
    check = command("check", "test that backends, or your own programs, are one model", examples)
    _add_overrides(check, "backend, backend.*, model, model.* or seed")
    check.add_argument("--junit", type=Path, metavar="XML", help="also write a JUnit report")

    examples = (
        "wlbench baseline save baseline.json\nwlbench baseline check baseline.json\n"
        "wlbench baseline check baseline.json 3f2a9c01 --max-slowdown 2"
    )
    baseline = command("baseline", "save a sweep, or check a later one against it", examples)
    baseline.add_argument("action", choices=["save", "check"])
    baseline.add_argument("file", type=Path, metavar="FILE", help="the baseline, as JSON")
    baseline.add_argument("runs", nargs="*", metavar="RUN_ID", help=_RUNS_HELP)
    baseline.add_argument(
        "--max-slowdown",
        type=float,
        metavar="TIMES",
        help="also fail if sampling is this much slower",
    )
    return parser, commands.choices


def _groups() -> str:
    groups = ("dataset", "model", "weighting", "backend", "validation", "experiment")
    return "\n".join(
        textwrap.fill(
            ", ".join(options_of(group)),
            80,
            initial_indent=f"  {group:<13}",
            subsequent_indent=" " * 15,
        )
        for group in groups
    )


def _add_overrides(parser: ArgumentParser, about: str = "backend=a,b and backend.* keys") -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help=about)
    own = "a folder of your own configs and classes"
    parser.add_argument("-cd", "--config-dir", type=Path, metavar="DIR", help=own)


def _add_hydra_flags(run: ArgumentParser) -> None:
    flag = run.add_argument
    flag("-cp", "--config-path", metavar="DIR", help="as -cd, but its configs win over ours")
    flag("-cn", "--config-name", metavar="NAME", default="config", help="the main config file")
    mode = run.add_mutually_exclusive_group().add_argument
    mode("-m", "--multirun", action="store_true", help="sweep values like a,b,c")
    mode("-r", "--run", action="store_true", help="run one cell (the default)")
    show = run.add_mutually_exclusive_group().add_argument
    show("--show-config", action="store_true", help="print each cell's config, resolved")
    parts = ["job", "hydra", "all"]
    show("-c", "--cfg", choices=parts, metavar="PART", help=f"print a config: {', '.join(parts)}")
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    about = f"print what Hydra knows: {', '.join(topics)}"
    show("-i", "--info", nargs="?", const="all", choices=topics, metavar="TOPIC", help=about)
    show("--hydra-help", action="store_true", help="print Hydra's own help")
    flag("--resolve", action="store_true", help="with --cfg: fill in each ${...}")
    flag("-p", "--package", metavar="KEY", help="with --cfg: print only this part")


def _add_output(parser: ArgumentParser, metavar: str, about: str, default: Any = None) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, default=default, help=about)
