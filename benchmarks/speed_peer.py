"""wlbench against the peer, a plain NumPyro model, and against an earlier release of its own.

Run it as `python -m benchmarks.speed_peer --peer PYTHON --before CHECKOUT`, on a quiet machine.
Every fit has the default sampler. Both checkouts must be set up, and must have run Tox21 once.
"""

import json
import os
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.speed_commands import Commands, Figure, Part, report
from benchmarks.speed_problems import CASES
from benchmarks.speed_support import CHECKOUT, add_shared_options, ratio
from harness.core.errors import BackendError

_HERE = Path(__file__).parent
BACKENDS = ("stanli", "stan", "pymc", "turing")
Record = dict[str, Any]


def saved(folder: Path, name: str) -> str:
    problem, path = CASES[name].problem(), folder / f"{name}.npz"
    np.savez(path, x=problem.x, y=problem.y, w=problem.weights, prior=problem.model.label)
    return str(path)


def output_of(*command: object, checkout: Path = CHECKOUT) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BackendError(done.stderr[-1500:])
    return done.stdout


def of_release(checkout: Path, *arguments: object) -> list[Record]:
    said = output_of(sys.executable, _HERE / "peer_release.py", *arguments, checkout=checkout)
    return [json.loads(line) for line in said.splitlines()]


def of_peer(python: Path, data: str, seed: int) -> Record:
    start = time.perf_counter()
    seconds = float(output_of(python, _HERE / "peer_numpyro.py", data, seed))
    whole = time.perf_counter() - start
    found = np.load(f"{data}.draws.npz")
    draws = np.stack([found["intercept"], *np.moveaxis(found["beta"], -1, 0)])
    ess, steps = array_stats.ess(draws, method="bulk").min(), found["num_steps"].sum()
    return {"seconds": seconds, "whole": whole, "min_ess_bulk": ess, "gradients": steps}


def speeds(name: str, fits: list[Record]) -> Iterator[Figure]:
    yield Figure(name, "ESS/s", rates(fits))
    yield Figure("", "s", [fit["seconds"] for fit in fits])
    yield Figure(
        "", "ESS/1,000 gradients", [1e3 * f["min_ess_bulk"] / f["gradients"] for f in fits]
    )


def rates(fits: list[Record]) -> list[float]:
    return [fit["min_ess_bulk"] / fit["seconds"] for fit in fits]


def gain(name: str, above: list[float], below: list[float], least: float | None) -> Figure:
    return Figure(name, "×", [ratio(above, below) or 0], least=least)


def sampling(commands: Commands, options: Namespace) -> Iterator[Figure]:
    """The peer runs once after each backend, so that a drift of the machine falls on both."""
    files = [saved(commands.folder, name) for name in ("tox21", "dili")]
    peer, best = [], [0.0]
    for seed, backend in enumerate(options.backends, 1):
        both = [
            of_release(checkout, backend, options.repeats, *files)
            for checkout in (options.before, CHECKOUT)
        ]
        peer.append(of_peer(options.peer, files[0], seed))
        for problem, least in (("tox21", None if backend == "stanli" else 3), ("dili", 1)):
            before, now = ([f for f in fits if f["problem"] == problem] for fits in both)
            yield from speeds(f"{problem}, {backend}, before", before)
            yield from speeds(f"{problem}, {backend}", now)
            yield Figure("", "R-hat, the worst", [max(fit["max_r_hat"] for fit in now)])
            yield gain("  over before", rates(now), rates(before), least)
            best = max(best, rates(now), key=np.median) if problem == "tox21" else best
    yield from speeds("tox21, the peer", peer)
    yield gain("our best over the peer", best, rates(peer), 2)


def whole(commands: Commands, options: Namespace) -> Iterator[Figure]:
    data, ours, peer = saved(commands.folder, "tox21"), [], []
    for seed in range(1, options.repeats + 1):
        ours.append(commands.run("dataset=tox21", f"seed={seed}", "cache=false"))
        peer.append(of_peer(options.peer, data, seed)["whole"])
    yield Figure("wlbench run dataset=tox21", "s", ours)
    yield Figure("the peer's script", "s", peer)
    yield gain("the peer's time over ours", peer, ours, 1)

    earlier = Commands(commands.folder / "before", options.before)
    earlier.run()  # Makes its store.
    seconds: dict[Commands, list[float]] = {earlier: [], commands: []}
    ess: dict[Commands, list[float]] = {earlier: [], commands: []}
    for seed in range(1, options.repeats + 1):
        for each in seconds:
            size = ("dataset.rows=10000", "dataset.features=20")
            seconds[each].append(each.run(*size, f"seed={seed}", "cache=false"))
            ess[each].append(each.cells[0]["diagnostics"]["min_ess_bulk"])
    for name, each in (("10,000 × 20, before", earlier), ("10,000 × 20", commands)):
        yield Figure(name, "s", seconds[each])
        yield Figure("", "least ESS", ess[each])
    yield gain("  quicker than before", seconds[earlier], seconds[commands], 2)


def predictions(commands: Commands, options: Namespace) -> Iterator[Figure]:
    for name in ("tox21", "fish"):
        arguments = ("predict", options.repeats, saved(commands.folder, name))
        before, now = (
            [each["seconds"] for each in of_release(checkout, *arguments)]
            for checkout in (options.before, CHECKOUT)
        )
        yield Figure(f"predicting {name}, before", "s", before)
        yield Figure(f"predicting {name}", "s", now)
        yield gain("  quicker than before", before, now, 5)


PARTS: dict[str, Part] = {part.__name__: part for part in (sampling, whole, predictions)}


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m benchmarks.speed_peer", description=__doc__)
    parser.add_argument("--peer", type=Path, required=True, help="a Python that has NumPyro")
    parser.add_argument("--before", type=Path, required=True, help="a checkout of that release")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--backends", nargs="+", choices=BACKENDS, default=BACKENDS)
    add_shared_options(parser)
    return report(PARTS, parser.parse_args(arguments))


if __name__ == "__main__":
    sys.exit(main())
