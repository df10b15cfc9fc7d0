"""Times the wlbench that PYTHONPATH names, so it uses only what every release has.

    python benchmarks/peer_release.py BACKEND|predict SEEDS DATA.npz...

It prints a line of JSON for each measurement.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import wlbench
from harness.analysis.agreement import density_fault
from harness.execution.runner import Runner


def fits(backend: str, seeds: range, files: list[str]) -> None:
    with Runner(wlbench.get_backend(backend)) as runner:
        for file in files:
            data = np.load(file)
            problem = wlbench.Problem(
                x=data["x"],
                y=data["y"],
                weights=data["w"],
                n_classes=int(data["y"].max()) + 1,
                features=tuple(map(str, range(data["x"].shape[1]))),
                model=wlbench.Model(prior=data["prior"].item()),
            )
            for seed in seeds:
                fit = runner.fit(problem, wlbench.Sampler(seed=seed))
                if fault := density_fault(fit):
                    sys.exit(fault)
                seconds = fit.timings["sample"]
                print(
                    json.dumps({"problem": Path(file).stem, "seconds": seconds} | fit.diagnostics)
                )


def predictions(repeats: range, files: list[str]) -> None:
    """What they cost depends on the rows and the draws, and not on how many rows were fitted."""
    for file in files:
        data = np.load(file)
        fit = wlbench.fit(data["x"][:1000], data["y"][:1000])
        for _ in repeats:
            start = time.perf_counter()
            fit.predict(data["x"])
            print(json.dumps({"problem": Path(file).stem, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    what, count, *paths = sys.argv[1:]
    if what == "predict":
        predictions(range(int(count)), paths)
    else:
        fits(what, range(1, int(count) + 1), paths)
