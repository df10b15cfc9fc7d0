"""The Stan programs on CmdStan, through cmdstanpy."""

import json
import logging
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from backends.commands import last_lines
from backends.stan import toolchain
from backends.stan.arrays import (
    METRICS,
    read_parameters,
    read_posterior,
    stan_data,
    stan_free,
    stan_values,
)
from backends.stan.backend import StanProgramBackend
from backends.stan.compile import compile_programs, executable
from backends.stan.sources import Source
from backends.versions import installed, why_missing
from harness.core.errors import BackendError

if TYPE_CHECKING:
    from harness.core.arrays import Floats, Points
    from harness.core.own_backend import OwnBackend
    from harness.core.posterior import Posterior
    from harness.core.sampler import Sampler
    from harness.core.task import Task
    from harness.core.warm_up import Guide


# CmdStan begins by echoing its arguments, and then counts iterations.
_CHATTER = re.compile(r"\s*(\w+( = .*)?|Iteration:.*)$")
_ONE_STEP = (
    "sample num_samples=1 num_warmup=0 adapt engaged=0 algorithm=hmc engine=nuts max_depth=1 "
    "stepsize=1e-100 random seed=1 data file=data.json init={0}.json "
    "output file={0}.csv sig_figs=17"
)


@dataclass
class StanBackend(StanProgramBackend):
    name: ClassVar[str] = "stan"

    def why_unavailable(self) -> str | None:
        if reason := why_missing("cmdstanpy"):
            return reason
        try:
            cmdstan = _cmdstan()
        except BackendError as error:
            return str(error)
        compiled = all(executable(cmdstan, program).is_file() for program in self.present())
        return None if compiled else toolchain.why_cannot_compile()

    def set_up(self, progress: Callable[[str], None]) -> None:
        from backends.stan.install import install

        try:
            if toolchain.find() is None:
                if reason := why_missing("cmdstanpy") or toolchain.why_cannot_compile():
                    raise BackendError(reason)
                install(progress)
            cmdstan = _cmdstan()
            progress(f"Using CmdStan {cmdstan.release} in {cmdstan.path}")
            compile_programs(cmdstan, self.present(), progress)
        except OSError as error:
            raise BackendError(f"could not set up CmdStan: {error}") from error

    def for_own_programs(self) -> "OwnBackend":
        from backends.stan.own import OwnStan

        return OwnStan(self)

    def versions(self) -> dict[str, str]:
        try:
            return {"cmdstan": _cmdstan().release, **installed("cmdstanpy")}
        except BackendError:
            return installed("cmdstanpy")

    def sources(self) -> list[Path]:
        return [Path(__file__), *super().sources()]

    def start(self, cores: int) -> None:
        from cmdstanpy.utils import get_logger

        # It logs every chain's start, and warns of what the harness's diagnostics report.
        get_logger().setLevel(logging.CRITICAL)
        self._cores = cores

    def prepare(self, task: "Task") -> None:
        compile_programs(_cmdstan(), [self.program(task)])

    def run_nuts(self, task: "Task", sampler: "Sampler", guide: "Guide | None") -> "Posterior":
        guided: dict[str, Any] = {}
        if guide:
            source = Source.read(self.program(task))
            guided = {
                "inits": list(stan_values(source, guide.starts)),
                "inv_metric": guide.inverse_metric(
                    sampler.metric, partial(stan_free, source, task)
                ),
                # With no window, Stan keeps the metric, and adapts only the step size.
                "adapt_init_phase": 0,
                "adapt_metric_window": 0,
                "adapt_step_size": sampler.warmup,
            }
        names, table = self.run(
            task,
            chains=sampler.chains,
            seed=sampler.seed,
            iter_warmup=sampler.warmup,
            iter_sampling=sampler.draws,
            adapt_delta=sampler.acceptance(task),
            max_treedepth=sampler.max_treedepth,
            metric=METRICS[sampler.metric],
            **guided,
        )
        return read_posterior(task, names, table)

    def log_density(self, task: "Task", points: "Points") -> "Floats":
        """CmdStan 2.27 has no `log_prob` method, so take one vanishing step from each point."""
        import numpy as np

        from harness.core.parameters import log_jacobian

        [compiled] = compile_programs(_cmdstan(), [self.program(task)])
        with tempfile.TemporaryDirectory(prefix="wlbench-") as folder:
            Path(folder, "data.json").write_text(stan_data(task))
            values = stan_values(Source.read(self.program(task)), points)
            with ThreadPoolExecutor(self._cores) as pool:
                lines = list(pool.map(partial(_one_step, compiled, Path(folder)), count(), values))
        # The file calls `beta[1]` `beta.1`.
        names = [name.replace(".", "[", 1) for name in lines[0][0].split(",")]
        table = np.array([row.split(",") for _, row in lines], dtype=np.float64)
        # CmdStan draws at random whatever the initial values do not name.
        for name, reached in read_parameters(task, names, table).items():
            if not np.allclose(reached, points[name], rtol=1e-10, atol=1e-10):
                raise BackendError(f"{name} must be declared in the program's parameters block")
        return table[:, names.index("lp__")] - log_jacobian(task.parameters, points)

    def run(self, task: "Task", **settings: Any) -> tuple[list[str], "Floats"]:
        """The column names, and the chain × draw × column table, of `CmdStanModel.sample`."""
        from cmdstanpy import CmdStanModel

        cmdstan = _cmdstan()
        [compiled] = compile_programs(cmdstan, [self.program(task)])
        with tempfile.TemporaryDirectory(prefix="wlbench-") as folder, _naming(cmdstan):
            data = Path(folder, "data.json")
            data.write_text(stan_data(task))
            try:
                fit = CmdStanModel(exe_file=compiled).sample(
                    data=str(data),
                    output_dir=folder,
                    parallel_chains=min(self._cores, settings["chains"]),
                    force_one_process_per_chain=True,
                    sig_figs=17,  # The default of 6 is too few for the density check.
                    show_progress=False,
                    **settings,
                )
                return list(fit.column_names), fit.draws().swapaxes(0, 1)
            except (RuntimeError, ValueError) as error:
                reason = _console_errors(Path(folder)) or last_lines(str(error), 6)
                raise BackendError(f"CmdStan could not sample: {reason}") from error


def _one_step(compiled: Path, folder: Path, number: int, point: dict[str, Any]) -> tuple[str, str]:
    """The header and the row. cmdstanpy would take longer to start it than it takes to run."""
    (folder / f"{number}.json").write_text(json.dumps(point))
    command = [str(compiled), *_ONE_STEP.format(number).split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        reason = _last_words(done.stdout + done.stderr)
        raise BackendError(f"CmdStan could not evaluate the density: {reason}")
    lines = (folder / f"{number}.csv").read_text().splitlines()
    header, row = (line for line in lines if line and not line.startswith("#"))
    return header, row


def _cmdstan() -> toolchain.CmdStan:
    cmdstan = toolchain.find()
    if cmdstan is None:
        reason = toolchain.why_cannot_compile() or "CmdStan is not installed: run `wlbench setup`"
        raise BackendError(reason)
    return cmdstan


@contextmanager
def _naming(cmdstan: toolchain.CmdStan) -> Iterator[None]:
    """cmdstanpy learns which CmdStan it drives from CMDSTAN alone."""
    before = os.environ.get("CMDSTAN")
    os.environ["CMDSTAN"] = str(cmdstan.path)
    try:
        yield
    finally:
        if before is None:
            del os.environ["CMDSTAN"]
        else:
            os.environ["CMDSTAN"] = before


def _console_errors(folder: Path) -> str:
    """What the first chain that failed said last."""
    for console in sorted(folder.glob("*stdout.txt")):
        text = console.read_text(errors="replace")
        if "Elapsed Time" not in text:
            return _last_words(text)
    return ""


def _last_words(text: str) -> str:
    """Without CmdStan's repeats and its advice."""
    lines = (line.strip() for line in text.splitlines() if not _CHATTER.match(line))
    return last_lines("\n".join(dict.fromkeys(lines)), 6)
