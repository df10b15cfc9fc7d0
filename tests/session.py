"""Running commands as a user does."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness.cli.main import main
from harness.tracking.connection import Store

FAKE = ["--config-dir", str(Path(__file__).parent / "fake")]


def _hear_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Session:
    """A user's working folder and store. Both paths have spaces and accents."""

    def __init__(self, folder, capsys):
        self.folder, self.home, self._capsys = folder, folder / "mon dépôt", capsys
        self.diary = folder / "diary"
        self.diary.touch()
        self.processes = []

    def __call__(self, *arguments):
        status = main([str(argument) for argument in arguments])
        out, err = self._capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    def run(self, *overrides):
        """A sweep on the fake backend, with its results.json."""
        done = self(*self._sweep(overrides))
        done.results = self.results()
        return done

    def command(self, *overrides):
        return [sys.executable, "-m", "wlbench", *self._sweep(overrides)]

    def start(self, *overrides):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = self.command(*overrides)
        self.processes.append(subprocess.Popen(command, preexec_fn=_hear_ctrl_c, **output))
        return self.processes[-1]

    def results(self, folder="résultats"):
        path = self.folder / folder / "results.json"
        return json.loads(path.read_bytes(), parse_constant=pytest.fail) if path.exists() else None

    def notes(self, kind):
        lines = (line.split() for line in self.diary.read_text().splitlines())
        return [[int(word) for word in line[1:]] for line in lines if line[0] == kind]

    def runs(self, condition=""):
        store = Store()
        return store.client.search_runs([store.experiment_id], condition)

    @staticmethod
    def _sweep(overrides):
        defaults = ["backend=fake", "sampler.draws=300", "output=résultats"]
        return ["run", "-m", *FAKE, *defaults, *overrides]
