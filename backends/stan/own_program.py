"""A user's model.stan on stanli, which has no C++ to compile."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from backends.stan.arrays import METRICS, read_parameters, read_stats, stan_data
from backends.stan.cmdstan import StanBackend
from backends.stan.sources import Source
from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.own import Draws, Layout, OwnTask, Program, Shapes
from harness.core.sampler import Sampler

_NOT_CODE = re.compile(r'"[^"\n]*"|//[^\n]*|#[^\n]*|/\*.*?\*/', re.DOTALL)
_PARAMETERS = re.compile(r"(?:^|\})\s*parameters\s*\{")
_COMPILER = re.compile(r"error in '([^']*)', line (\d+)")
_PREAMBLE = re.compile(r"^(stanli \w+: )|.*first error: ")
_ONE_STEP = {"warmup": 0, "samples": 1, "max_depth": 1, "adapt_engaged": False, "refresh": 0}


class StanProgram(Program):
    def __init__(self, task: OwnTask) -> None:
        self._task, self._path, self._data = task, task.folder / "model.stan", stan_data(task)
        text = self._path.read_text(encoding="utf-8-sig", errors="replace")
        if not (head := _up_to_parameters(Source.read(self._path).text)):
            self._explained(text, self._build)
            raise BackendError(f"{self._path} has no parameters")
        self._model, columns = self._explained(text, self._try)
        # Cut after its parameters, a program has the log Jacobian as its whole density.
        self._head = self._build(head)
        parameters = _shapes(self._model.constrained_names)
        derived = {name: s for name, s in _shapes(columns).items() if name not in parameters}
        self.layout, self.free_size = Layout(parameters, derived), self._model.n_unconstrained
        # A parameter of size zero has no column, but `unconstrain` asks for it.
        self._empty: dict[str, Any] = {name: [] for name in Source(head, ()).containers}

    def constrain(self, free: Floats) -> Points | None:
        """stanli has no such function, so take one vanishing step."""
        try:
            fit = self._head.sample(chains=1, inits=free, step_size=1e-200, **_ONE_STEP)
        except RuntimeError:
            return None
        return _read(self._task, self.layout.parameters, fit.names, fit.draws()[0, 0])

    def unconstrain(self, point: Points) -> Floats | None:
        values = {name: array.ravel(order="F").tolist() for name, array in point.items()}
        scalars = {name: values[name][0] for name, array in point.items() if not array.ndim}
        try:
            return np.asarray(self._head.unconstrain(self._empty | values | scalars))
        except ValueError:
            return None

    def log_density(self, point: Points, free: Floats) -> float:
        try:
            return float(self._model.log_prob_grad(free)[0] - self._head.log_prob_grad(free)[0])
        except RuntimeError:
            return np.nan

    def sample(self, sampler: Sampler, derived: list[str], cores: int) -> Draws:
        try:
            fit = self._model.sample(
                chains=sampler.chains,
                parallel_chains=cores,
                seed=sampler.seed,
                warmup=sampler.warmup,
                samples=sampler.draws,
                delta=sampler.target_accept,
                max_depth=sampler.max_treedepth,
                metric=METRICS[sampler.metric],
                refresh=0,
            )
        except RuntimeError as error:
            raise BackendError(f"stanli could not sample {self._path}: {error}") from error
        draws = self.quantities(derived, fit.names, fit.draws())
        return draws, read_stats(list(stanli.SAMPLER_COLUMNS), fit.sampler_stats)

    def quantities(self, derived: list[str], names: Sequence[str], table: Floats) -> Points:
        shapes = self.layout.parameters | {name: self.layout.derived[name] for name in derived}
        return _read(self._task, shapes, names, table)

    def _build(self, text: str) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return stanli.Model(stan_code=text, data=self._data, include_paths=[self._task.folder])

    def _try(self, text: str) -> tuple[Any, list[str]]:
        """The model and its columns, once it has found a point at which it runs."""
        model = self._build(text)
        return model, model.sample(chains=1, **_ONE_STEP).names if model.n_unconstrained else []

    def _explained(self, text: str, attempt: Callable[[str], Any]) -> Any:
        """Only stanli's compiler gives a line. Else, find the shortest program that fails alike."""
        try:
            return attempt(text)
        except (RuntimeError, ValueError) as error:
            message = str(error).strip()
        if place := _COMPILER.search(message):
            path = self._path if place[1] == "string" else Path(self._task.folder, place[1])
            cause = re.split(r"-{20,}", message)[-1].strip().split("\n\n")[0]
            raise BackendError(f"{path}:{place[2]}: {' '.join(cause.split())[:300]}")
        cause = _PREAMBLE.sub("", message.splitlines()[0])
        cause = re.sub(r"unknown data variable (\w+)", r"the data have no key '\1'", cause)
        for line, shorter in _beginnings(text):
            try:
                attempt(shorter)
            except (RuntimeError, ValueError) as error:
                if _kind(str(error)) == _kind(message):
                    raise BackendError(f"{self._path}:{line}: {cause}") from None
        raise BackendError(f"{self._path}: {cause}")


class CmdStanProgram(StanProgram):
    def __init__(self, task: OwnTask, cmdstan: StanBackend) -> None:
        super().__init__(task)
        self._cmdstan = cmdstan

    def prepare(self, derived: list[str]) -> None:
        self._cmdstan.prepare(self._task)

    def sample(self, sampler: Sampler, derived: list[str], cores: int) -> Draws:
        self._cmdstan.start(cores)
        names, table = self._cmdstan.run(
            self._task,
            chains=sampler.chains,
            seed=sampler.seed,
            iter_warmup=sampler.warmup,
            iter_sampling=sampler.draws,
            adapt_delta=sampler.target_accept,
            max_treedepth=sampler.max_treedepth,
            metric=METRICS[sampler.metric],
        )
        return self.quantities(derived, names, table), read_stats(names, table)


def _kind(message: str) -> str:
    return re.sub(r"[-+\d.]+(e[-+]?\d+)?", "", message.strip())


def _code(text: str) -> str:
    """With comments and strings blanked, and everything else in its place."""
    return _NOT_CODE.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)


def _depth(code: str) -> int:
    return code.count("{") - code.count("}")


def _beginnings(text: str) -> Iterator[tuple[int, str]]:
    """The program cut after each statement, with that statement's last line."""
    code = _code(text)
    for end in (match.end() for match in re.finditer(";", code)):
        yield code.count("\n", 0, end) + 1, text[:end] + "}" * _depth(code[:end])


def _up_to_parameters(text: str) -> str | None:
    code = _code(text)
    if start := _PARAMETERS.search(code):
        ends = (i + 1 for i in range(start.end(), len(code)) if code[i] == "}")
        return next((text[:end] for end in ends if not _depth(code[:end])), None)
    return None


def _shapes(columns: Sequence[str]) -> Shapes:
    """From names like `z[3,2]`. A variable's last column has its greatest indices."""
    parts = (column.rstrip("]").partition("[") for column in columns)
    return {name: tuple(map(int, re.findall(r"\d+", index))) for name, _, index in parts}


def _read(task: OwnTask, shapes: Shapes, names: Sequence[str], table: Floats) -> Points:
    return read_parameters(task.with_shapes(shapes), names, table)
