"""Mechanical mistakes in a Stan, Python or Julia program, one at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# What is not the model: comments, docstrings, imports, and the heads of functions and types.
_NOT_CODE = {
    # In Stan, the data block and the declared size of a value are assertions, and change nothing.
    ".stan": r"//.*|^data \{[^}]*|^ +(?:array|vector|matrix)\[.*?\](?= (?:int )?\w+ = )",
    ".py": r'"""[\s\S]*?"""|#.*|^(?:from|import|def) .*|^Data = .*',
    ".jl": r'"""[\s\S]*?"""|".*"|#.*|^(?:mutable )?struct .*|^.*\bfunction .*|^ +\w+::.*|^using .*',
}
_SWAPS = {
    "+": ["-"], "-": ["+"], "*": ["/"], "/": ["*"], ".*": ["./"], ".+": [".-"], ".-": [".+"],
    "./": [".*"],
    "+=": ["-=", "="], "%/%": ["*"], "&&": ["||"], "||": ["&&"], ".&": [".|"],
    "<": ["<=", ">"], ">": [">=", "<"], ".<=": [".<"], ".>": [".>=", ".<"],
    "==": ["!=", "<=", ">="], ".==": [".!=", ".<=", ".>="], "===": ["!=="],
}  # fmt: skip
# Names that a tired hand takes for each other.
_SIBLINGS = [
    "intercept_sd cutpoint_sd beta_sd mu_sd sigma_sd", "mu sigma", "w0 w1", "N0 N1 N", "B0 B1",
    "rows0 rows1", "blocks0 blocks1", "rest0 rest1", "first last", "head tail", "min max",
    "w w_sorted", "x x_sorted", "a b", "k K", "i j", "no yes", "row cut", "true false",
    "sort_indices_asc sort_indices_desc", "ordered vector", "log1m_exp log1p_exp",
    "log_inv_logit log1m_inv_logit", "normal double_exponential", "Normal Laplace",
    "HalfNormal HalfCauchy", "log1mexp log1pexp", "log1p log", "sum mean",
    "prior_mean prior_sd", "slab_sd tau_sd", "noise_sd tau_sd", "tau lambda", "tau stretch",
    "scale horseshoe_sd", "upper_cut lower_cut", "w_under w_over", "own shrunk", "pooled separate",
    "all_normal with_shrinkage", "cauchy logistic", "Cauchy Logistic",
]  # fmt: skip
# For each kind of name, its clamps. They are far out, where a check is least likely to look.
_CLAMPS = {
    r"w|w0|w1|w_sorted|w_class|\w*weights?|sigma|\w*sd": [("min", "1e4"), ("max", "1e-6")],
    r"x|x_sorted|rest\d|blocks\d|eta|beta|intercept|mu|cutpoint|logit|z": [
        ("min", "1e3"),
        ("max", "-1e3"),
    ],
    r"tau|lambda|scale|stretch|w_under|w_over": [("min", "1e4"), ("max", "1e-6")],
    r"shared|prior_mean|logits": [("min", "1e3"), ("max", "-1e3")],
    r"N|N0|N1": [("min", "30000")],
    r"D|features": [("min", "500")],
    r"K|k|classes|E|e": [("min", "20")],
    r"B0|B1": [("min", "1")],
}
_CLAMP_CALL = {".stan": "f{}({}, {})", ".py": "_{}imum({}, {})", ".jl": "{}.({}, {})"}
# A PyMC program works on NumPy arrays in one place, and on tensors in another.
_PYTHON_CLAMPS = """
import numpy, pytensor.tensor
def _module(value): return pytensor.tensor if hasattr(value, "owner") else numpy
def _minimum(value, limit): return _module(value).minimum(value, limit)
def _maximum(value, limit): return _module(value).maximum(value, limit)
"""
_ALWAYS = {".stan": ["(1)", "(0)"], ".py": ["True", "False"], ".jl": ["true", "false"]}


@dataclass(frozen=True)
class Mutant:
    path: Path
    text: str  # of the whole program, unchanged
    kind: str
    start: int
    end: int
    new: str

    @property
    def program(self) -> str:
        changed = self.text[: self.start] + self.new + self.text[self.end :]
        return changed + _PYTHON_CLAMPS * (self.kind == "clamp" and self.path.suffix == ".py")

    @property
    def listed(self) -> str:
        line = self.text.count("\n", 0, self.start) + 1
        return f"{self.path.name}:{line}: {self}"

    def __str__(self) -> str:
        """Its line, with the change as «old → new»."""
        before, after = self.text[: self.start], self.text[self.end :]
        change = f"«{self.text[self.start : self.end]} → {self.new}»"
        line = before.rpartition("\n")[2] + change + after.partition("\n")[0]
        return re.sub(r" +(//|#) .*", "", line).strip()


def mutants_of(path: Path) -> list[Mutant]:
    text, language = path.read_text(encoding="utf-8"), path.suffix
    code = re.sub(_NOT_CODE[language], lambda m: re.sub(".", " ", m[0]), text, flags=re.M)
    kinds = {
        "operator": _operators,
        "constant": _constants,
        "name": _names,
        "index": _indices,
        "bound": _bounds,
        "dropped": _dropped,
        "clamp": _clamps,
    }
    found = {
        (*span, new): Mutant(path, text, kind, *span, new)
        for kind, changes in kinds.items()
        for span, new in changes(code, language)
    }
    return [found[key] for key in sorted(found)]


Changes = Iterator[tuple[tuple[int, int], str]]


def _operators(code: str, language: str) -> Changes:
    for match in re.finditer(r"(?<= )[-+*/<>=&|%.]+(?= )", code):
        yield from ((match.span(), new) for new in _SWAPS.get(match[0], []))
    for match in re.finditer(r"(?<=[ (\[:])-(?=\w)|(?<=\()!(?=\w)", code):
        yield match.span(), ""
    condition = {".stan": r"\bif (\(.*?\))(?= \{)", ".py": r"\bif (.*):", ".jl": r"\bif (.*\S)"}
    for match in re.finditer(condition[language], code):
        yield from ((match.span(1), new) for new in _ALWAYS[language])


def _constants(code: str, language: str) -> Changes:
    for match in re.finditer(r"(?<![\w.])\d+(\.\d+)?(?![\w.])", code):
        if match[1]:
            yield match.span(), repr(float(match[0]) * 1.001 or 0.001)
        else:
            yield from ((match.span(), f"({int(match[0]) + step})") for step in (1, -1))


def _names(code: str, language: str) -> Changes:
    for family in map(str.split, _SIBLINGS):
        for match in re.finditer(rf"\b({'|'.join(family)})\b", code):
            yield from ((match.span(), name) for name in family if name != match[0])


def _indices(code: str, language: str) -> Changes:
    for match in re.finditer(r"(?<=[\[:])\w+(?=[\]:)])", code):
        if not match[0].isdigit():
            yield from (
                (match.span(), new) for new in (f"({match[0]} - 1)", f"({match[0]} + 1)", "1")
            )


def _bounds(code: str, language: str) -> Changes:
    bounds = r"<lower=[^>]*>|; lower=0|, transform=transform"
    yield from ((match.span(), "") for match in re.finditer(bounds, code))
    for match in re.finditer(r"(?<=lower=)0\b", code):
        yield from ((match.span(), new) for new in ("1e-6", "0, upper=1e4"))
    if block := re.search(r"^parameters \{[^}]*", code, re.M):
        for match in re.compile(r"\b(real|vector)(?=[ \[])").finditer(code, *block.span()):
            yield from ((match.span(), f"{match[0]}<{new}>") for new in ("lower=-1e3", "upper=1e3"))


def _dropped(code: str, language: str) -> Changes:
    """A statement, a term or a factor."""
    for match in re.finditer(r"^ +(\S.*[^\s{:,])(?= *$)", code, re.M):
        statement = match[1]
        if statement.count("(") == statement.count(")") and not re.match(
            r"(\}|end|else|if|for)\b|\}", statement
        ):
            yield match.span(1), "pass" if language == ".py" else ""
    operand = r"[\w.]+(?:\[[^\[\]]*\])?"
    for pattern in (rf"(?<![\w.\]]){operand} \.?[*+] ", rf" \.?[-+*/] {operand}(?![\w(\[])"):
        yield from ((match.span(), "") for match in re.finditer(pattern, code))


def _clamps(code: str, language: str) -> Changes:
    for names, clamps in _CLAMPS.items():
        operand = rf'(?<![\w."])(?:data\["(?:{names})"\]|(?:data\.|rows\.)?(?:{names})\b)'
        for match in re.finditer(
            rf"{operand}(?:\[[^\[\]]*\])?+(?! *(?:~|\+?= |\(|in ))", code, re.M
        ):
            for side, limit in clamps:
                call = _CLAMP_CALL[language].format(side, match[0], limit)
                if language == ".stan" and limit.isdigit():
                    call = call.removeprefix("f")  # `fmin` is for reals.
                yield match.span(), call
