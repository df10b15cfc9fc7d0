"""A stand-in that tests the harness: quick, and able to fail on request. It tests no backend."""

import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.core.backend import Backend
from harness.core.density import log_density
from harness.core.posterior import Posterior


@dataclass
class Fake(Backend):
    """Independent draws that depend on the problem, but are not its posterior."""

    name = "fake"
    fault: str | None = None  # strikes weighted problems only
    stream: int = 0

    def why_unavailable(self):
        return "It is not installed. Run `mend-it`." if self.fault == "absent" else None

    def start(self, cores):
        self._cores = cores

    def sample(self, problem, sampler):
        fault = self.fault if np.ptp(problem.weights) > 0 else None
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "error":
            raise ZeroDivisionError("the fake divided by zero")
        if fault == "hang" and not os.environ.get("FAKE_MENDED"):
            child = subprocess.Popen(["sleep", "120"])
            self._note(f"hang {os.getpid()} {child.pid} {os.getppid()}")
            time.sleep(120)
        if fault == "job":
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(120)
        rng = np.random.default_rng([sampler.seed, self.stream])
        shape = (sampler.chains, sampler.draws)
        draws = {n: rng.normal(0, 0.2, (*shape, *s)) for n, s in problem.shapes.items()}
        centred = problem.y - np.average(problem.y, weights=problem.weights)
        draws["beta"] += 4 * (problem.weights * centred) @ problem.x / len(problem.y)
        draws["beta"] += 0.1 * (fault == "shift")
        if "cutpoint" in draws:
            draws["cutpoint"] += 3 * np.arange(problem.n_classes - 1)
        if "sigma" in draws:
            draws["sigma"] = np.exp(draws["sigma"])
        self._note(f"fit {self._cores}")
        return Posterior.from_arrays(problem, draws, {"diverging": np.zeros(shape)})

    def log_density(self, problem, points):
        wrong = self.fault == "density" and np.ptp(problem.weights) > 0
        return log_density(problem, points) * (1.001 if wrong else 1) + 7

    def _note(self, line):
        if path := os.environ.get("FAKE_DIARY"):
            with Path(path).open("a") as diary:
                diary.write(line + "\n")
