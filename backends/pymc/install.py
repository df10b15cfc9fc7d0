"""Compiles the paper's models into the user's cache. Set-up runs this in a process of its own."""

from itertools import product
from typing import get_args

import numpy as np

from backends.pymc import PyMCBackend
from harness.models.logistic import Model, Prior
from harness.models.problem import Problem


def main() -> None:
    backend = PyMCBackend()
    backend.start(cores=1)
    for classes, prior in product((2, 3), get_args(Prior)):
        problem = Problem(
            x=np.ones((classes, 1)),
            y=np.arange(classes),
            weights=np.ones(classes),
            n_classes=classes,
            features=("x",),
            model=Model(prior=prior),
        )
        backend.prepare(problem)


if __name__ == "__main__":
    main()
