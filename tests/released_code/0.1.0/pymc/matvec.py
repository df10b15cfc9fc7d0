"""`x @ beta` for a tall data matrix.

PyTensor's own product differentiates to `x.T @ g`, and under Numba that copies the whole of x
at every gradient. This one hands BLAS the matrix as it lies.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key


class MatVec(Op):
    """`matrix @ vector`, or `vector @ matrix` if `transposed`. The matrix must be data."""

    __props__ = ("transposed",)

    def __init__(self, transposed: bool) -> None:
        self.transposed = transposed

    def make_node(self, *inputs: Any) -> Any:
        return Apply(
            self, [pt.as_tensor(each).astype("float64") for each in inputs], [pt.dvector()]
        )

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        matrix, vector = inputs
        output_storage[0][0] = vector @ matrix if self.transposed else matrix @ vector

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        by_vector = MatVec(not self.transposed)(inputs[0], cotangents[0])
        return [grad_not_implemented(self, 0, inputs[0]), by_vector]

    L_op: Any = pullback  # Its name before PyTensor 3.


matvec = MatVec(transposed=False)


@register_funcify_default_op_cache_key(MatVec)
def _for_numba(op: MatVec, **_: Any) -> Any:
    def plain(matrix: Any, vector: Any) -> Any:
        return np.dot(matrix, np.ascontiguousarray(vector))

    def transposed(matrix: Any, vector: Any) -> Any:
        return np.dot(np.ascontiguousarray(vector), matrix)

    # PyTensor caches the machine code under this number: raise it with any change above.
    return numba_njit(transposed if op.transposed else plain), 1
