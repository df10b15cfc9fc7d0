"""Each cell as a Hydra job: with its folder, its environment, its logging and the callbacks."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

# A launcher's `HydraContext` needs this class, and no public module has it.
from hydra._internal.callbacks import Callbacks
from hydra.core.config_loader import ConfigLoader
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus, configure_log, run_job
from hydra.errors import HydraException
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, RunMode, TaskFunction
from omegaconf import DictConfig, OmegaConf

from harness.analysis.results import CellResult
from harness.cli.compose import resolving, without_hydra
from harness.cli.hydra_sweep import folder_keys, folder_of
from harness.core.errors import BackendError, InputError
from harness.execution.cell import Cell, Outcome
from harness.execution.jobs import RunnerPool


@dataclass(frozen=True)
class CellJob:
    cell: Cell
    config: DictConfig
    context: HydraContext

    def run(
        self, pool: RunnerPool, progress: Callable[[str], None], job_id: str | None = None
    ) -> Outcome:
        ended: list[Outcome | Exception] = []

        def task(_: DictConfig) -> object:
            try:
                ended.append(outcome := pool.run(self.cell, progress))
            except Exception as error:  # `run_job` would keep it, but it must end the sweep.
                ended.append(error)
                raise
            if outcome.result.status != "ok":
                raise BackendError(outcome.result.reason)
            return outcome.result.to_dict()

        config = deepcopy(self.config)
        config.hydra.job.id = job_id or config.hydra.job.id
        _show_log(config)
        with _refusing("hydra.job_logging"):
            run_job(task, config, *folder_keys(config), self.context)
        if isinstance(ended[0], Exception):
            raise ended[0]
        return ended[0]


def hydra_context(loader: ConfigLoader, config: DictConfig | None = None) -> HydraContext:
    """With the callbacks of `config`."""
    with _refusing("hydra.callbacks"):
        return HydraContext(loader, Callbacks(config))


def make_launcher(config: DictConfig, loader: ConfigLoader, task: TaskFunction) -> Launcher:
    """It has no callbacks, since each cell that it carries has them."""
    with _refusing("hydra.launcher"):
        return Plugins.instance().instantiate_launcher(hydra_context(loader), task, config)


def start_command(config: DictConfig, context: HydraContext) -> None:
    _show_log(config)
    with resolving(config), _refusing("hydra.hydra_logging"):
        configure_log(config.hydra.hydra_logging, config.hydra.verbose)
    name = config.hydra.job.config_name
    if config.hydra.mode == RunMode.RUN:
        context.callbacks.on_run_start(config=config, config_name=name)
    else:
        OmegaConf.save(config, folder_of(config) / "multirun.yaml")
        context.callbacks.on_multirun_start(config=config, config_name=name)


def end_command(config: DictConfig, context: HydraContext, last: CellResult) -> None:
    name = config.hydra.job.config_name
    if config.hydra.mode == RunMode.MULTIRUN:
        context.callbacks.on_multirun_end(config=config, config_name=name)
        return
    returned = JobReturn(
        overrides=list(config.hydra.overrides.task),
        cfg=without_hydra(config),
        hydra_cfg=OmegaConf.masked_copy(config, "hydra"),
        working_dir=str(Path.cwd()),
        task_name=config.hydra.job.name,
        status=JobStatus.COMPLETED if last.status == "ok" else JobStatus.FAILED,
    )
    returned.return_value = last.to_dict() if last.status == "ok" else BackendError(last.reason)
    context.callbacks.on_run_end(config=config, config_name=name, job_return=returned)


@contextmanager
def _refusing(key: str) -> Iterator[None]:
    try:
        yield
    except (HydraException, ImportError, KeyError, RuntimeError, ValueError) as error:
        raise InputError(f"{key}: {' '.join(str(error).split())}") from None


def _show_log(config: DictConfig) -> None:
    """We turn Hydra's logging off, but `hydra.verbose` and callbacks write to it."""
    settings = config.hydra
    for callback in settings.callbacks.values():
        logging.getLogger(callback.get("_target_", "").rpartition(".")[0]).setLevel(logging.INFO)
    own = settings.job_logging.get("root") or settings.hydra_logging.get("root")
    if own or settings.verbose or settings.callbacks:
        logging.basicConfig(format="%(message)s")
        logging.getLogger("harness").handlers.clear()  # Or its lines would come twice.
