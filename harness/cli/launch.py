"""Running a plan's cells: here, or through one of Hydra's launchers."""

import itertools
import math
import os
import platform
import threading
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial

from hydra.core.hydra_config import HydraConfig
from hydra.types import HydraContext
from omegaconf import DictConfig

from harness.analysis.sweep import batches, group
from harness.cli.hydra_jobs import CellJob, make_launcher
from harness.cli.hydra_sweep import folder_of
from harness.cli.overrides import quoted
from harness.cli.plan import Plan
from harness.core.environment import available_cores
from harness.execution.batches import Batch, units_to_do
from harness.execution.cell import Cell, Outcome
from harness.execution.jobs import Mailbox, RunnerPool, failure, run_job
from harness.execution.replicated_cell import ReplicatedCell
from harness.execution.workspace import Workspace

# Told a cell's position in the plan, and its outcome.
Collect = Callable[[int, Outcome], None]
MOST_BATCHES = 20


class Launch:
    """A launcher that cannot be made is refused here, before any work."""

    def __init__(self, plan: Plan, context: HydraContext, workspace: Workspace) -> None:
        self._plan, self._context = plan, context
        self._config = config = _launchers_config(plan.points[0].composed)
        self._jobs = _one_job_a_fit(plan)
        replicates = plan.settings.replicates or 0
        self._batch_size = plan.settings.batch or math.ceil(replicates / MOST_BATCHES)
        jobs = math.ceil(replicates / self._batch_size) if replicates else len(self._jobs)
        cores = _share_cores(config.hydra.launcher, jobs, plan.settings.cores)
        self._mailbox = Mailbox(
            workspace.scratch / "jobs", platform.node(), cores, plan.settings.time_limit
        )
        os.environ.setdefault("SUBMITIT_LOG_LEVEL", "ERROR")
        self._launcher = make_launcher(config, context.config_loader, partial(_task, self._mailbox))

    def run(
        self, cells: list[Cell], collect: Collect, progress: Callable[[str, str], None]
    ) -> None:
        """`cells` are the plan's, with what has been learnt of them since."""
        pairs = zip(cells, self._plan.points, strict=True)
        tasks = [CellJob(cell, point.composed, self._context) for cell, point in pairs]
        if self._is_launched and not self._plan.settings.replicates:
            return self._run_launched(tasks, collect)
        with RunnerPool(self._plan.settings.cores, self._plan.settings.time_limit) as pool:
            for position, task in enumerate(tasks):
                collect(position, task.run(pool, partial(progress, task.cell.title)))

    def replicate(self, progress: Callable[[int, int], None]) -> list[Cell]:
        """Make the rows that the plan's cells lack. `progress` hears how many units are done."""
        cells = [cell for cell in self._plan.cells if isinstance(cell, ReplicatedCell)]
        whole = Batch(cells, units_to_do(cells), self._plan.settings.time_limit)
        total, done = len(whole.units), itertools.count(1)
        progress(0, total)
        if not self._is_launched:
            whole.run(self._plan.settings.cores, lambda: progress(next(done), total))
            return list(cells)
        left, reason, first = list(whole.units), "", 0
        # A launcher gives up at its first lost job, so go on while that gets anywhere.
        while left:
            alike = group(left, lambda unit: (unit[0] - 1) // self._batch_size)
            jobs = range(first, first := first + len(alike))
            for job, units in zip(jobs, alike, strict=True):
                self._mailbox.post_job(job, replace(whole, units=units))
            for some in batches(jobs, self._config.hydra.sweeper.max_batch_size or len(jobs)):
                reason = self._launch(
                    [*some], lambda: progress(total - len(whole.left()), total), 2
                )
            if len(left) == len(left := whole.left()):
                break
        return [replace(cell, lost=reason) for cell in cells]

    @property
    def _is_launched(self) -> bool:
        return type(self._launcher).__name__ != "BasicLauncher"

    def _run_launched(self, tasks: list[CellJob], collect: Collect) -> None:
        """Jobs post outcomes as they go, and only this process talks to MLflow."""
        mailbox, pending = self._mailbox, dict(enumerate(self._jobs))
        for job, positions in pending.items():
            mailbox.post_job(job, {place: tasks[place] for place in sorted(positions)})
        collected: set[int] = set()

        def drain() -> None:
            for position, outcome in mailbox.take_outcomes():
                if position not in collected:
                    collected.add(position)
                    collect(position, outcome)

        suspect = False
        while pending:
            batch = list(pending)[: 1 if suspect else self._config.hydra.sweeper.max_batch_size]
            reason = self._launch(batch, drain)
            pending = {job: left for job, held in pending.items() if (left := held - collected)}
            lost = [job for job in batch if job in pending]
            # A launcher gives up at its first lost job: fail that one, and launch the others again.
            # joblib loses all that were running, so there the first gets a try on its own.
            suspect = _is_joblib(self._config.hydra.launcher) and len(batch) > 1 and bool(lost)
            for job in [] if suspect else lost[: 1 if mailbox.any_started() else None]:
                for position in sorted(pending.pop(job)):
                    collected.add(position)
                    collect(position, failure(self._plan.cells[position], reason))

    def _launch(self, jobs: list[int], drain: Callable[[], None], every: float = 0.2) -> str:
        """Returns what to say of a job that left no outcome."""
        errors: list[BaseException] = []

        def launch() -> None:
            try:
                for returned in self._launcher.launch([[f"+job={job}"] for job in jobs], jobs[0]):
                    returned.return_value  # noqa: B018  (raises the job's own error)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=launch, daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(every)
            drain()
        drain()
        cause = " ".join(str(errors[0]).split())[:400] if errors else "it left no result"
        return f"its job was lost: {cause}"


def _one_job_a_fit(plan: Plan) -> list[set[int]]:
    jobs: dict[tuple[object, ...], set[int]] = {}
    for position, cell in enumerate(plan.cells):
        fit = (
            cell.fingerprint,
            cell.labels["backend"],
            cell.sampler,
            cell.cache.folder,
        )
        jobs.setdefault(fit, set()).add(position)
    return list(jobs.values())


def _launchers_config(first: DictConfig) -> DictConfig:
    """A launcher's job only carries cells, each with a config of its own. So it has a bare one."""
    config, folder = deepcopy(first), str(folder_of(first).absolute())
    config.hydra.sweep.dir = folder
    config.hydra.job.config_name = None
    config.hydra.overrides.hydra = [
        f"hydra.sweep.dir={quoted(folder)}",
        "hydra.sweep.subdir=.",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
    ]
    return config


def _task(mailbox: Mailbox, config: DictConfig) -> None:
    run_job(mailbox, config.job, HydraConfig.get().job.id)


def _is_joblib(launcher: DictConfig) -> bool:
    return "n_jobs" in launcher


def _share_cores(launcher: DictConfig, jobs: int, asked: int | None) -> int | None:
    """Cores for each job. None leaves it to the job, which on a cluster knows its allotment."""
    total = available_cores()
    if not _is_joblib(launcher):
        return asked or (max(1, total // jobs) if "Local" in launcher._target_ else None)
    wanted = launcher.n_jobs if launcher.n_jobs > 0 else total + 1 + launcher.n_jobs
    launcher.n_jobs = max(1, min(wanted, jobs, total // (asked or 1)))
    return asked or total // int(launcher.n_jobs)
