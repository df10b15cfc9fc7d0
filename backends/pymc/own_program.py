"""A user's PyMC model. Plain NumPy evaluates its density, so only sampling compiles anything."""

import copy
import math
import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pytensor.compile.mode import Mode
from pytensor.graph import clone_replace

from backends.pymc.samplers import run_nutpie, run_pymc
from harness.core.arrays import Floats, Points
from harness.core.errors import BackendError
from harness.core.own import Draws, Layout, OwnTask, Program, is_same_point
from harness.core.sampler import Sampler

# The sampler's rewrites, which keep log(sigmoid(x)) finite, less those that only suit machine code.
_NUMPY = Mode("py", "fast_run").excluding("fusion", "inplace", "cxx_only", "BlasOpt")
_UNREWRITTEN = Mode("py", "fast_compile")
# By default PyTensor takes sqrt(2.0) in single precision, which looks like a real gap of 1e-8.
_FLAGS = {"cxx": "", "cast_policy": "numpy+floatX"}
# What NumPy and SciPy raise for a matrix that is singular, or holds an infinity.
_REJECTIONS = (ArithmeticError, ValueError)


class PyMCProgram(Program):
    def __init__(self, task: OwnTask, nuts: str) -> None:
        self._task, self._path, self._nuts = task, task.folder / "model.py", nuts
        self._compiled: dict[tuple[str, ...], Any] = {}
        with _explained(task), pytensor.config.change_flags(**_FLAGS):
            self._model = model = _make_model(task)
            self._names = [variable.name for variable in model.free_RVs]
            self._values = [model.rvs_to_values[variable] for variable in model.free_RVs]
            start = model.initial_point(random_seed=1)
            free = [start[value.name] for value in self._values]
            self._free_shapes = [array.shape for array in free]
            self.free_size = sum(array.size for array in free)
            self._backward = self._of_values(model.free_RVs)
            self._forward = _forward(model)
            logp = model.logp(jacobian=False)
            self._logp = pm.compile(self._values, logp, mode=_NUMPY, on_unused_input="ignore")
            # An ordered variable's own start is often a tie, which has no free value.
            is_usable = all(np.isfinite(array).all() for array in free)
            free = free if is_usable else self._pieces(np.zeros(self.free_size))
            self._logp(*free)
            point = dict(zip(self._names, self._backward(*free), strict=True))
            self._start = None if is_usable else point
            derived = zip(
                model.deterministics, self._of_values(model.deterministics)(*free), strict=True
            )
            self.layout = Layout(
                {name: values.shape for name, values in self._unpacked(point).items()},
                {variable.name: values.shape for variable, values in derived},
            )

    def constrain(self, free: Floats) -> Points | None:
        with suppress(*_REJECTIONS):
            values = self._backward(*self._pieces(free))
            return self._unpacked(dict(zip(self._names, values, strict=True)))
        return None

    def unconstrain(self, point: Points) -> Floats | None:
        packed = (_pack(variable, point[variable.name]) for variable in self._model.free_RVs)
        with suppress(*_REJECTIONS):
            free = np.concatenate([piece.ravel() for piece in self._forward(*packed)])
            return free if is_same_point(point, self.constrain(free)) else None
        return None

    def log_density(self, point: Points, free: Floats) -> float:
        with _explained(self._task), suppress(*_REJECTIONS):
            return float(self._logp(*self._pieces(free)))
        return np.nan

    def prepare(self, derived: list[str]) -> None:
        if self._nuts == "nutpie" and tuple(derived) not in self._compiled:
            import nutpie

            start: Any = self._start
            with _explained(self._task):
                self._compiled[tuple(derived)] = nutpie.compile_pymc_model(
                    self._model, initial_points=start, var_names=[*self._names, *derived]
                )

    def sample(self, sampler: Sampler, derived: list[str], cores: int) -> Draws:
        self.prepare(derived)
        with _explained(self._task):
            if self._nuts == "nutpie":
                draws, stats = run_nutpie(
                    self._compiled[tuple(derived)], self._task, sampler, cores
                )
            else:
                draws, stats = self._own_nuts(sampler, derived, cores)
        return self._unpacked({n: draws[n].to_numpy() for n in (*self._names, *derived)}), stats

    def explore(self, sampler: Sampler) -> Points:
        with _explained(self._task), pytensor.config.change_flags(**_FLAGS):
            draws, _ = self._own_nuts(sampler, [], 1, compile_kwargs={"mode": _NUMPY})
        return self._unpacked({name: draws[name].to_numpy() for name in self._names})

    def _own_nuts(self, sampler: Sampler, derived: list[str], cores: int, **options: Any) -> Any:
        return run_pymc(
            self._model,
            sampler,
            cores,
            init="jitter+adapt_full" if sampler.metric == "dense" else "jitter+adapt_diag",
            nuts={"target_accept": sampler.target_accept, "max_treedepth": sampler.max_treedepth},
            initvals=self._start,
            var_names=[*self._names, *derived],
            **options,
        )

    def _of_values(self, variables: list[Any]) -> Callable[..., Any]:
        outputs = self._model.replace_rvs_by_values(variables)
        return pm.compile(self._values, outputs, mode=_UNREWRITTEN, on_unused_input="ignore")

    def _pieces(self, free: Floats) -> list[Floats]:
        pieces = np.split(free, np.cumsum([math.prod(shape) for shape in self._free_shapes])[:-1])
        return [each.reshape(shape) for each, shape in zip(pieces, self._free_shapes, strict=True)]

    def _unpacked(self, point: Points) -> Points:
        return point | {each.name: _unpack(each, point[each.name]) for each in self._model.free_RVs}


def _make_model(task: OwnTask) -> pm.Model:
    path = task.folder / "model.py"
    with _importing_from(task.folder):
        make_model = runpy.run_path(str(path)).get("make_model")
        if not callable(make_model):
            raise BackendError(f"{path} defines no make_model(data)")
        model = make_model(copy.deepcopy(task.data))
    place = (
        f"{path}:{make_model.__code__.co_firstlineno}" if hasattr(make_model, "__code__") else path
    )
    if not isinstance(model, pm.Model):
        raise BackendError(f"{place}: make_model returned {type(model).__name__}, not a pm.Model")
    if not model.free_RVs:
        raise BackendError(f"{path} has no parameters")
    if discrete := ", ".join(value.name for value in model.discrete_value_vars):
        raise BackendError(f"{place}: discrete parameters are not supported: {discrete}")
    return model


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Its modules are forgotten afterwards, since another folder may have some of those names."""
    before, sys.dont_write_bytecode = set(sys.modules), True
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in set(sys.modules) - before:
            top = folder / name.partition(".")[0]
            if top.is_dir() or top.with_suffix(".py").is_file():
                del sys.modules[name]


def _forward(model: pm.Model) -> Callable[..., Any]:
    """Through the model's own transforms, since a transform alone may impose an ordering."""
    given: dict[Any, Any] = {variable: variable.type() for variable in model.free_RVs}
    outputs = [
        transform.forward(value, *variable.owner.inputs)
        if (transform := model.rvs_to_transforms[variable])
        else value
        for variable, value in given.items()
    ]
    outputs = clone_replace(outputs, given)  # A bound may be another parameter.
    return pytensor.function(list(given.values()), outputs, mode=_UNREWRITTEN)


def _packing(variable: Any) -> str | None:
    """PyMC holds some matrices as one triangle, where Stan and Turing hold them whole."""
    kinds = {"LKJCorrRV": "correlation", "_LKJCholeskyCovRV": "factor"}
    kind = kinds.get(type(variable.owner.op).__name__)
    return kind if kind and variable.owner.op.ndim_supp == 1 else None


def _triangle(kind: str, order: int) -> Any:
    return np.triu_indices(order, 1) if kind == "correlation" else np.tril_indices(order)


def _pack(variable: Any, values: Floats) -> Floats:
    kind = _packing(variable)
    return values[..., *_triangle(kind, values.shape[-1])] if kind else values


def _unpack(variable: Any, values: Floats) -> Floats:
    if not (kind := _packing(variable)):
        return np.asarray(values)
    order = math.isqrt(2 * values.shape[-1]) + (kind == "correlation")
    matrix = np.zeros((*values.shape[:-1], order, order))
    matrix[..., *_triangle(kind, order)] = values
    return matrix + matrix.swapaxes(-1, -2) + np.eye(order) if kind == "correlation" else matrix


@contextmanager
def _explained(task: OwnTask) -> Iterator[None]:
    try:
        yield
    except BackendError:
        raise
    except (Exception, SystemExit) as error:
        text = (
            error.msg if isinstance(error, SyntaxError) else str(error).partition("Apply node")[0]
        )
        cause = f"{type(error).__name__}: {' '.join(text.split())[:300]}"
        if isinstance(error, KeyError) and error.args and error.args[0] not in task.data:
            cause = f"the data have no key {error.args[0]!r}"
        raise BackendError(f"{_place(error, task.folder)}: {cause}") from error


def _place(error: BaseException, folder: Path) -> str:
    """The last of the user's lines that ran, or else the one that made the failing operation."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [(frame.filename, frame.lineno) for frame in frames]
    lines += re.findall(r'File "([^"]+)", line (\d+)', str(error))
    own = [f"{file}:{line}" for file, line in lines if Path(file).parent == folder]
    return own[-1] if own else str(folder / "model.py")
