"""A PyMC model's density and gradient as machine code, kept in the user's cache.

`nutpie.compile_pymc_model` fixes the number of parameters, and links its C entry point anew in
every process, which takes many seconds. Here the same PyTensor graph gets an entry point that
reads its sizes at run time, and that Numba can cache.

This leans on names that PyTensor and nutpie do not promise: `vm.jit_fn` and the fields of
`CompiledPyMCModel`. pyproject.toml bounds both, and if either fails, nutpie's own compiler runs.
"""

import dataclasses
import importlib.util
import shutil
import sys
from collections.abc import Callable, Sequence
from itertools import accumulate, chain, count
from math import prod
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
from filelock import FileLock
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from numba import types
from numpy.typing import NDArray
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import Constant, ancestors, graph_replace, rewrite_graph

from harness.core.environment import user_cache
from harness.core.files import digest, write_atomically

_DOUBLES = types.CPointer(types.double)
_POINTERS = types.CPointer(types.voidptr)
# nutpie's two callbacks. It takes status 0 as success, and a positive one as a divergence.
_LOGP = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _POINTERS)
_STORE = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
_ENTRY_POINTS = """\
import numpy as np
from numba import carray

def logp(size, point, gradient, value, pointers):
    n = carray(pointers[0], {n_sizes}, np.int64)
    axes = carray(pointers[1], (n[-1], n[-1]), np.float64)
    q = np.dot(axes, carray(point, size)) if n[-1] else carray(point, size)
    arguments = ({arguments},)
    try:  # Each expression in here makes Numba's compiler much slower.
        results = graph(*arguments)
    except Exception:
        return 1
    value[0] = results[0].item()
{copies}
    if n[-1]:
        for i, slope in enumerate(np.dot(carray(gradient, size), axes)):
            gradient[i] = slope
    for i in range(size):
        if not np.isfinite(gradient[i]):
            return 3
    return 0 if np.isfinite(value[0]) else 4

def store(size, stored_size, point, stored, pointers):
    for i in range(size):
        stored[i] = point[i]
    return 0
"""


class NativeModel:
    """`logp` and `store` are C functions. `bind` makes the last argument of `logp`."""

    def __init__(self, model: pm.Model, toolchain: str) -> None:
        """`toolchain` is a hash of all, besides the graph, that decides the machine code."""
        logp = model.logp()
        self._values = [model.rvs_to_values[variable] for variable in model.free_RVs]
        self._data: list[Any] = [v for v in ancestors([logp]) if isinstance(v, SharedVariable)]
        source = _entry_points(self._values, self._data)
        processor = get_host_cpu_name(), get_host_cpu_features().flatten()
        key = digest(source, toolchain, sys.version, processor, *_describe(logp))
        folder = user_cache() / "pymc" / key[:20]
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            try:
                self._load(folder)
            except Exception:  # Not cached yet, or damaged.
                shutil.rmtree(folder, ignore_errors=True)
                write_atomically(folder / "entry.py", source)
                # Models share PyTensor's cache of compiled operations, which has no lock.
                with FileLock(folder.with_name("compiler.lock")):
                    self._load(folder, graph=self._graph(model, logp))

    def bind(
        self,
        shapes: Sequence[Sequence[int]],
        data: dict[str, NDArray[Any]],
        axes: NDArray[np.float64] | None = None,
    ) -> "Bound":
        """With `axes`, a point `z` stands for the model's point `axes @ z`."""
        axes = np.empty((0, 0)) if axes is None else np.ascontiguousarray(axes)
        arrays = [np.asarray(data[each.name], each.dtype, order="C") for each in self._data]
        edges = [0, *accumulate(map(prod, shapes))]
        sizes = [*edges, *chain(*shapes, *(array.shape for array in arrays)), len(axes)]
        return Bound(self, edges[-1], [np.array(sizes, np.int64), axes, *arrays])

    def _load(self, folder: Path, **names: Any) -> None:
        """Without `graph`, this succeeds only if Numba finds the machine code in its cache."""
        module = _import(folder / "entry.py")
        vars(module).update(names)
        self.logp = numba.cfunc(_LOGP, cache=True)(module.logp)
        self.store = numba.cfunc(_STORE, cache=True)(module.store)

    def _graph(self, model: pm.Model, logp: Any) -> Any:
        """The jitted function from values and data to the log density and its gradients."""
        inputs = {each: each.type() for each in self._data}
        rewrites = ["canonicalize", "stabilize", "local_remove_check_parameter"]
        logp = rewrite_graph(graph_replace(logp, inputs), include=rewrites)
        gradients: Any = pytensor.grad(logp, self._values)
        with model:
            function = pm.compile(
                [*self._values, *inputs.values()],
                [logp, *gradients],
                mode="NUMBA",
                on_unused_input="ignore",
            )
        return function.vm.jit_fn


class Bound:
    """A native model with one task's data, which it keeps alive while pointers lead there."""

    def __init__(self, native: NativeModel, size: int, arrays: list[NDArray[Any]]) -> None:
        self.native, self.size, self._arrays = native, size, arrays
        self.pointers = np.array([array.ctypes.data for array in arrays], np.uintp)

    def __call__(self, point: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        """The log density with its Jacobian, and the gradient, at one flat point."""
        point = np.ascontiguousarray(point, np.float64).reshape(self.size)
        value, gradient = np.full(1, np.nan), np.full(self.size, np.nan)
        function: Any = self.native.logp.ctypes
        arrays: list[NDArray[Any]] = [point, gradient, value, self.pointers]
        typed = zip(arrays, function.argtypes[1:], strict=True)
        function(self.size, *(array.ctypes.data_as(kind) for array, kind in typed))
        return float(value[0]), gradient

    def for_nutpie(self, initial_point: Callable[[Any], NDArray[np.float64]]) -> Any:
        """A compiled model whose one variable, `point`, is the flat point."""
        from nutpie.compile_pymc import CompiledPyMCModel

        shape = (self.size,)
        # The other fields serve `with_data`, and differ between nutpie's releases.
        unused = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
        used = {
            "compiled_logp_func": self.native.logp,
            "compiled_expand_func": self.native.store,
            "initial_point_func": initial_point,
            "user_data": self.pointers,
            "shared_data": self,
            "_n_dim": self.size,
            "n_expanded": self.size,
            "shape_info": (["point"], [slice(self.size)], [shape]),
            "_shapes": {"point": shape},
            "_coords": {},
            "dims": {},
        }
        return CompiledPyMCModel(**unused | used)


def _entry_points(values: Sequence[Any], data: Sequence[Any]) -> str:
    """In this source, `n` holds the variables' edges in a point, and then every array's shape."""
    arguments, copies, places = [], [], count(len(values) + 1)

    def shape(array: Any) -> str:
        return "".join(f"n[{next(places)}], " for _ in range(array.ndim))

    for i, value in enumerate(values):
        arguments.append(f"q[n[{i}]:n[{i + 1}]].reshape(({shape(value)}))")
        if value.ndim:
            copies.append(f"    for i, slope in enumerate(results[{i + 1}].flat):")
            copies.append(f"        gradient[n[{i}] + i] = slope")
        else:
            copies.append(f"    gradient[n[{i}]] = results[{i + 1}].item()")
    for i, array in enumerate(data, start=2):
        arguments.append(f"carray(pointers[{i}], ({shape(array)}), np.{array.dtype})")
    return _ENTRY_POINTS.format(
        n_sizes=next(places) + 1, arguments=", ".join(arguments), copies="\n".join(copies)
    )


def _describe(logp: Any) -> list[Any]:
    """The whole graph, so that any change to a model, however it was made, is a new key."""
    constants = [each.data for each in ancestors([logp]) if isinstance(each, Constant)]
    # The printed graph shortens its constants.
    return [pytensor.dprint(logp, file="str", print_type=True), *constants]


def _import(path: Path) -> ModuleType:
    name = f"wlbench_pymc_{path.parent.name}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    # Numba looks the module up by name when it loads from its cache.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
