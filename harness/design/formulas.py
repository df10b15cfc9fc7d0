"""Formulas such as `dose * C(site) + log(cmax)`.

Formulaic expands the terms, but sees only stand-in names and evaluates nothing.
"""

import ast
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from harness.core.errors import InputError, require
from harness.design.arithmetic import ALLOWED, FUNCTIONS, Expression, columns_of, from_syntax
from harness.tables.cells import quoted
from harness.tables.limits import MAX_FEATURES
from harness.tables.table import Table

_TOKEN = re.compile(
    r"`(?P<quoted>[^`]+)`"
    r"|(?P<function>[^\W\d][\w.]*)\s*\("
    r"|(?P<name>[^\W\d][\w.]*)"
    r"|(?P<plain>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[-+*:/^()~\s])"
    r"|(?P<other>.)"
)
# Terms are counted before repeats are merged, so allow more of them than features.
_MAX_EXPANSION = 50 * MAX_FEATURES


class Terms(NamedTuple):
    """Each term is a product of factors, and a factor is a column or arithmetic on columns."""

    terms: list[tuple[Expression, ...]]
    categorical: set[str]


def parse_formula(
    formula: str, table: Table, target: str, others: Callable[[], Sequence[str]]
) -> Terms:
    """`others` gives the columns that a dot stands for."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    aliases: dict[str, str] = {}

    def alias(column: str) -> str:
        return aliases.setdefault(column, f"v{len(aliases)}")

    def rewrite(token: re.Match[str]) -> str:
        if name := token["quoted"] or token["name"]:
            return f" {alias(table.find(name, 'dataset.formula'))} "
        if (function := (token["function"] or "").removeprefix("np.")) in ("C", "I", *FUNCTIONS):
            return f" {function}("
        if token["plain"]:
            return {"^": "**"}.get(token[0], " " if token[0].isspace() else token[0])
        require(
            token[0] == ".",
            f"dataset.formula cannot contain {quoted(token[0])}. {ALLOWED} "
            "Put other column names in backticks.",
        )
        require(columns := others(), "The dot in dataset.formula stands for no column")
        return f" ({' + '.join(map(alias, columns))}) "

    left, tilde, right = _TOKEN.sub(rewrite, formula).rpartition("~")
    require(
        not tilde or left.strip() in ("", alias(target)),
        f"The left side of dataset.formula must be the target, {quoted(target)}",
    )
    columns = {name: column for column, name in aliases.items()}
    categorical: set[str] = set()

    def factor(code: str) -> Expression:
        if forced := re.fullmatch(r"C\(\s*(v\d+)\s*\)", code):
            categorical.add(columns[forced[1]])
            return columns[forced[1]]
        expression = from_syntax(ast.parse(code, mode="eval").body, columns)
        require(columns_of(expression), f"dataset.formula has a term with no column: {code}")
        return expression

    try:
        require(
            _term_bound(ast.parse(right.replace(":", "@").strip(), mode="eval").body)
            <= _MAX_EXPANSION,
            f"dataset.formula expands past the limit of {MAX_FEATURES:,} features",
        )
        codes = [[one.expr for one in term.factors] for term in Formula(right)]
        require(
            ["1"] in codes,
            "dataset.formula cannot remove the intercept: the model always has one, or cutpoints",
        )
        terms = [tuple(dict.fromkeys(map(factor, term))) for term in codes if term != ["1"]]
    except (SyntaxError, FormulaicError, RecursionError, OverflowError, MemoryError) as error:
        raise InputError(f"dataset.formula {quoted(formula)} is not valid. {ALLOWED}") from error
    return Terms(terms, categorical)


def _term_bound(node: ast.expr) -> float:
    """No fewer than the terms that expanding this would go through."""
    total = 0.0
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        total, node = total + _term_bound(node.right), node.left
    match node:
        case ast.BinOp(left=ast.Name() | ast.Call(), op=ast.Pow()):
            raise InputError("In dataset.formula, x^2 is just x. For a square, write I(x^2).")
        case ast.BinOp(left=left, op=ast.Pow(), right=ast.Constant(value=int() as power)):
            return total + max(2, _term_bound(left)) ** power
        case ast.BinOp(op=ast.Pow()):
            raise SyntaxError("the power of a sum of terms must be a whole number")
        case ast.BinOp(left=left, op=op, right=right):
            a, b = _term_bound(left), _term_bound(right)
            return total + a * b + (0 if isinstance(op, ast.MatMult) else a + b)
        case ast.UnaryOp(operand=operand):
            return total + _term_bound(operand)
    return total + 1
