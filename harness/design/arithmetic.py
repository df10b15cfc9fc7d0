"""Arithmetic on columns, held as nested tuples that JSON can store. Nothing is ever `eval`ed.

An expression is a number, a column's name, or (operation, operand, ...).
"""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from harness.core.arrays import Floats
from harness.core.errors import InputError

Expression = float | str | tuple[Any, ...]

FUNCTIONS: dict[str, np.ufunc] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
_OPERATORS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
ALLOWED = f"A formula may use columns, + - * : / ^ ( ), C(), I() and {', '.join(FUNCTIONS)}."


def from_syntax(node: ast.expr, columns: Mapping[str, str]) -> Expression:
    """`columns` maps the names in the syntax tree to columns."""
    match node:
        case ast.Name(id=name) if name in columns:
            return columns[name]
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
            return float(number)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            inner = from_syntax(operand, columns)
            return -inner if isinstance(inner, float) else ("*", -1.0, inner)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _SYMBOLS:
            return _SYMBOLS[type(op)], from_syntax(left, columns), from_syntax(right, columns)
        case ast.Call(func=ast.Name(id="I"), args=[argument], keywords=[]):
            return from_syntax(argument, columns)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return name, from_syntax(argument, columns)
    raise InputError(f"dataset.formula has a term that is not allowed. {ALLOWED}")


def columns_of(expression: Expression) -> tuple[str, ...]:
    if isinstance(expression, tuple):
        return tuple(dict.fromkeys(name for part in expression[1:] for name in columns_of(part)))
    return (expression,) if isinstance(expression, str) else ()


def spelled(expression: Expression, *, nested: bool = False) -> str:
    if not isinstance(expression, tuple):
        return expression if isinstance(expression, str) else f"{expression:g}"
    operation, *operands = expression
    if operation in FUNCTIONS:
        return f"{operation}({spelled(operands[0])})"
    text = operation.join(spelled(operand, nested=True) for operand in operands)
    return f"({text})" if nested else text


def evaluate(expression: Expression, column: Callable[[str], Floats]) -> Any:
    if not isinstance(expression, tuple):
        return column(expression) if isinstance(expression, str) else float(expression)
    operation, *operands = expression
    with np.errstate(all="ignore"):
        return (FUNCTIONS | _OPERATORS)[operation](*(evaluate(one, column) for one in operands))
