"""Running a plan's cells: here, or through one of Hydra's launchers."""

import os
import platform
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hydra._internal.callbacks import Callbacks
from hydra.core.config_loader import ConfigLoader
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from harness.cli.plan import Plan
from harness.core.environment import available_cores
from harness.execution.cell import Outcome
from harness.execution.jobs import Mailbox, RunnerPool, run_job
from harness.execution.workspace import Workspace

# Told a cell's position in the plan, and its outcome.
Collect = Callable[[int, Outcome], None]


def runs_here(master: DictConfig) -> bool:
    return str(master.hydra.launcher._target_).endswith(".BasicLauncher")


def run_here(plan: Plan, collect: Collect, progress: Callable[[str, str], None]) -> None:
    with RunnerPool(plan.settings.cores, plan.settings.time_limit) as pool:
        for position, cell in enumerate(plan.cells):
            collect(position, pool.run(cell, partial(progress, cell.title)))


def run_launched(
    plan: Plan, collect: Collect, master: DictConfig, loader: ConfigLoader, workspace: Workspace
) -> None:
    """One job a fit. Jobs post outcomes as they go, and only this process talks to MLflow."""
    jobs: dict[tuple[object, ...], set[int]] = {}
    for position, cell in enumerate(plan.cells):
        fit = (
            cell.study.problem.fingerprint,
            cell.labels["backend"],
            cell.sampler,
            cell.cache.folder,
        )
        jobs.setdefault(fit, set()).add(position)
    cores = _share_cores(master, len(jobs), plan.settings.cores)
    mailbox = Mailbox(workspace.scratch / "jobs", platform.node(), cores, plan.settings.time_limit)
    pending = dict(enumerate(jobs.values()))
    for job, positions in pending.items():
        mailbox.post_job(job, {position: plan.cells[position] for position in sorted(positions)})
    with open_dict(master):
        master.hydra.sweep.dir = str(workspace.logs)
    collected: set[int] = set()

    def drain() -> None:
        for position, outcome in mailbox.take_outcomes():
            if position not in collected:
                collected.add(position)
                collect(position, outcome)

    suspect = False
    while pending:
        batch = list(pending)[: 1 if suspect else None]
        reason = _launch(master, loader, mailbox, batch, drain)
        pending = {job: left for job, held in pending.items() if (left := held - collected)}
        lost = [job for job in batch if job in pending]
        # A launcher gives up at its first lost job: fail that one, and launch the others again.
        # joblib loses all that were running, so there the first gets a try on its own.
        suspect = _is_joblib(master) and len(batch) > 1 and bool(lost)
        for job in [] if suspect else lost[: 1 if mailbox.any_started() else None]:
            for position in sorted(pending.pop(job)):
                blank = plan.cells[position].blank_result()
                collected.add(position)
                collect(position, Outcome(replace(blank, status="failed", reason=reason)))


def _launch(
    master: DictConfig,
    loader: ConfigLoader,
    mailbox: Mailbox,
    jobs: list[int],
    drain: Callable[[], None],
) -> str:
    """Returns what to say of a job that left no outcome."""
    os.environ.setdefault("SUBMITIT_LOG_LEVEL", "ERROR")
    launcher = Plugins.instance().instantiate_launcher(
        HydraContext(loader, Callbacks()), partial(_task, mailbox), master
    )
    errors: list[BaseException] = []

    def launch() -> None:
        try:
            for returned in launcher.launch([[f"+job={job}"] for job in jobs], jobs[0]):
                returned.return_value  # noqa: B018  (raises the job's own error)
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=launch, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.2)
        drain()
    drain()
    cause = " ".join(str(errors[0]).split())[:400] if errors else "it left no result"
    return f"its job was lost: {cause}"


def _task(mailbox: Mailbox, config: DictConfig) -> None:
    run_job(mailbox, config.job)


def _is_joblib(master: DictConfig) -> bool:
    return "n_jobs" in master.hydra.launcher


def _share_cores(master: DictConfig, jobs: int, asked: int | None) -> int | None:
    """Cores for each job. None leaves it to the job, which on a cluster knows its allotment."""
    launcher, total = master.hydra.launcher, available_cores()
    if not _is_joblib(master):
        return asked or (max(1, total // jobs) if "Local" in launcher._target_ else None)
    wanted = launcher.n_jobs if launcher.n_jobs > 0 else total + 1 + launcher.n_jobs
    launcher.n_jobs = max(1, min(wanted, jobs, total // (asked or 1)))
    return asked or total // int(launcher.n_jobs)
