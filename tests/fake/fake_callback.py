"""A Hydra callback that writes down what it is told."""

import json
import logging
import os
from pathlib import Path

from hydra.experimental.callback import Callback


class Recorder(Callback):
    def __init__(self, path):
        self.path = Path(path)

    def note(self, event, **more):
        with self.path.open("a") as file:
            file.write(json.dumps({"event": event, **more}) + "\n")

    def on_run_start(self, config, **_):
        self.note("run_start")

    def on_multirun_start(self, config, **_):
        self.note("multirun_start")
        logging.getLogger(__name__).info("the recorder is on")

    def on_job_start(self, config, **_):
        job = config.hydra.job
        self.note("job_start", num=job.num, threshold=config.threshold, lab=os.environ.get("LAB"))

    def on_job_end(self, config, job_return, **_):
        status = job_return.status.name
        auc = job_return.return_value["metrics"]["auc"] if status == "COMPLETED" else None
        self.note("job_end", num=config.hydra.job.num, status=status, auc=auc)

    def on_run_end(self, config, job_return, **_):
        self.note("run_end", auc=job_return.return_value["metrics"]["auc"])

    def on_multirun_end(self, config, **_):
        self.note("multirun_end", written=Path(config.output, "results.json").exists())
