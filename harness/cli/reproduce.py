"""`wlbench reproduce`"""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console

from harness.cli import overrides
from harness.cli.sweeping import Finished, run_sweep
from harness.core.errors import BackendError, require
from harness.datasets.named import Dili, PaperSimulated
from harness.reporting import terminal
from harness.reporting.paper import outputs
from harness.reporting.paper.values import WEIGHTINGS, Pair, compare
from harness.tracking.writer import Writer, WriterProcess, writer_process

DEFAULT_BACKEND = "stanli"  # the fastest, start-up and compilation included
DEFAULT_OUTPUT = "wlbench-paper"
_KEYS = ("backend", "output", "seed", "validation")
_VALIDATIONS = ("loo", "loo_exact")


@dataclass(frozen=True)
class Request:
    output: Path
    validation: str  # of DILI. Table 1 is in-sample.
    shared: list[str]  # overrides for both sweeps


def main(arguments: Namespace) -> int:
    request = read_request(arguments.overrides)
    with writer_process() as mlflow:
        return _reproduce(request, mlflow, arguments.config_dir)


def _reproduce(request: Request, mlflow: WriterProcess, config_dir: Path | None) -> int:
    console = terminal.console()
    predictors = PaperSimulated().load().predictors
    Dili().load()  # If it is missing, say so before anything is sampled.

    def sweep(folder: str, *own: str) -> Finished:
        output = f"output={overrides.quoted(str(request.output / folder))}"
        given = [*own, f"weighting={','.join(WEIGHTINGS)}", *request.shared, output]
        return _complete(run_sweep(given, console, mlflow, multirun=True, config_dir=config_dir))

    sweeps = [
        sweep("simulated", "dataset=paper_simulated", "validation=in_sample", "threshold=0.5"),
        sweep("dili", "dataset=dili", f"validation={request.validation}", "threshold=cutpoint"),
    ]
    simulated, dili = (Pair(*finished.sweep.cells) for finished in sweeps)
    values = compare(simulated, dili)
    outputs.show_paper(console, values)
    files = outputs.write_paper(values, simulated, dili, predictors, request.output)
    _show_locations(console, request.output, sweeps)
    status = max(finished.exit_status for finished in sweeps)
    if not status:
        _log(mlflow, files, sweeps)
    return status


def read_request(arguments: list[str]) -> Request:
    """The paper fixes every other key, so changing one would not be a reproduction."""
    chosen = {"output": DEFAULT_OUTPUT, "validation": _VALIDATIONS[0]}
    shared = {"backend": f"backend={DEFAULT_BACKEND}"}
    for override in overrides.parse(arguments):
        key, line = override.get_key_element(), str(override.input_line)
        require(
            key in _KEYS or key.startswith("sampler."),
            f"reproduce takes {', '.join(_KEYS)} and sampler.*, but not {key}: the paper fixes "
            "the rest. `wlbench run` takes every key.",
        )
        require(
            not override.is_sweep_override() and not isinstance(override.value(), list | dict),
            f"reproduce takes one {key}, not {line}. Run it once for each, or quote a value "
            "that holds a comma.",
        )
        if key in chosen:
            require(override.value() not in (None, ""), f"{key} needs a value")
            chosen[key] = str(override.value())
        else:
            shared[key] = line
    require(
        chosen["validation"] in _VALIDATIONS,
        f"the paper leaves one out: validation is loo or loo_exact, not {chosen['validation']}",
    )
    return Request(Path(chosen["output"]).expanduser(), chosen["validation"], [*shared.values()])


def _complete(finished: Finished) -> Finished:
    for cell in finished.sweep.cells:
        if cell.status != "ok":
            raise BackendError(f"the paper was not reproduced. {cell.title}: {cell.reason}")
    return finished


def _show_locations(console: Console, output: Path, sweeps: list[Finished]) -> None:
    console.print(f"\nPage     {output / outputs.PAGE}", soft_wrap=True)
    console.print(f"Values   {output / outputs.VALUES}", soft_wrap=True)
    if runs := [finished.run_id for finished in sweeps if finished.run_id]:
        console.print(f"MLflow   runs {' and '.join(runs)}", soft_wrap=True)


def _log(mlflow: WriterProcess, files: list[Path], sweeps: list[Finished]) -> None:
    for finished in sweeps:
        for path in files:
            mlflow(Writer.log_file, str(finished.run_id), path, "paper")
