"""A user's Turing model, through the functions of own.jl. Arrays travel flat, in Julia's order."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from backends.turing.arrays import STATS
from backends.turing.session import Session
from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.own import Draws, Layout, OwnTask, Program, Shapes, is_same_point
from harness.core.sampler import Sampler


class TuringProgram(Program):
    def __init__(self, task: OwnTask, session: Session) -> None:
        self._session, self._path = session, task.folder / "model.jl"
        data = {name: np.asarray(values) for name, values in task.data.items()}
        lines = (
            "\t".join([name, "real" if array.dtype.kind == "f" else "int", *map(str, array.shape)])
            for name, array in data.items()
        )
        self._program = self._call("load", str(self._path), "\n".join(lines), _flat(data))
        texts = (self._call("describe", self._program, derived) for derived in (False, True))
        self.layout = Layout(*map(_shapes, texts))
        self.free_size = int(self._call("free_size", self._program))
        self._is_compiled = False

    def constrain(self, free: Floats) -> Points | None:
        flat = self._call("constrain", self._program, free)
        return _split(flat, self.layout.parameters) if flat.size else None

    def unconstrain(self, point: Points) -> Floats | None:
        free: Floats = self._call("unconstrain", self._program, _flat(point))
        is_inside = free.size and np.isfinite(free).all()
        return free if is_inside and is_same_point(point, self.constrain(free)) else None

    def log_density(self, point: Points, free: Floats) -> float:
        """Not from `free`: Turing's simplex transform is inexact near the edges."""
        return float(self._call("log_density", self._program, _flat(point)))

    def prepare(self, derived: list[str]) -> None:
        if not self._is_compiled:
            brief = Sampler(chains=1, warmup=1, draws=10, max_treedepth=1, target_accept=0.8)
            self.sample(brief, derived, 1)
            self._is_compiled = True

    def sample(self, sampler: Sampler, derived: list[str], cores: int) -> Draws:
        shapes = self.layout.parameters | {name: self.layout.derived[name] for name in derived}
        lengths = sampler.chains, sampler.warmup, sampler.draws
        tuning = sampler.target_accept, sampler.max_treedepth, sampler.metric == "dense"
        names = "\n".join(shapes)
        table = self._call("run_nuts", self._program, names, sampler.seed, *lengths, *tuning)
        table = table.reshape(sampler.chains, sampler.draws, -1)
        stats = {name: table[..., i].astype(kind) for i, (name, kind) in enumerate(STATS.items())}
        return _split(table[..., len(STATS) :], shapes), stats

    def _call(self, function: str, *arguments: object) -> Any:
        own, path = _module(self._session), str(self._path)
        try:
            return self._session.apply(own.located, path, getattr(own, function), *arguments)
        except BackendError as error:
            raise BackendError(str(error).removeprefix("Julia: ")) from None


@cache
def _module(session: Session) -> Any:
    return session.main.include(str(Path(__file__).with_name("own.jl")))


def _flat(arrays: Points) -> Floats:
    return np.concatenate([[], *(array.ravel(order="F") for array in arrays.values())])


def _split(flat: Floats, shapes: Shapes) -> Points:
    edges = np.cumsum([math.prod(shape) for shape in shapes.values()])[:-1]
    pieces = zip(shapes.items(), np.split(flat, edges, axis=-1), strict=True)
    return {n: piece.reshape((*flat.shape[:-1], *shape), order="F") for (n, shape), piece in pieces}


def _shapes(text: str) -> Shapes:
    rows = (line.split("\t") for line in text.splitlines())
    return {name: tuple(map(int, shape)) for name, *shape in rows}
