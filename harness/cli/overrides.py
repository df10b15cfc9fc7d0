"""Hydra's override grammar, made tolerant of the names that people give files and columns."""

import itertools
import re

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from harness.core.errors import InputError, require

MAX_CELLS = 10_000
_HYDRA_CALL = re.compile(r"(choice|range|glob|sort|shuffle|interval|tag)\(")


def parse(arguments: list[str], loader: ConfigLoader | None = None) -> list[Override]:
    parser = OverridesParser.create(loader)
    return [_parse_one(parser, argument) for argument in arguments]


def expand(overrides: list[Override]) -> list[list[str]]:
    """One list of plain overrides for each point of the sweep. The last key varies fastest."""
    axes = []
    for override in overrides:
        key = override.get_key_element()
        if not override.is_sweep_override():
            axes.append([str(override.input_line)])
            continue
        require(override.is_discrete_sweep(), f"{override.input_line}: list the values to sweep")
        values = itertools.islice(override.sweep_string_iterator(), MAX_CELLS + 1)
        axes.append([f"{key}={value}" for value in dict.fromkeys(values)])
        require(axes[-1], f"{override.input_line} matches nothing")
    points = list(itertools.islice(itertools.product(*axes), MAX_CELLS + 1))
    require(len(points) <= MAX_CELLS, f"a sweep may have at most {MAX_CELLS:,} cells")
    return [list(point) for point in points]


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _parse_one(parser: OverridesParser, argument: str) -> Override:
    """Hydra wants quotes around `données.csv` or `(a + b)**2`. Supply them."""
    key, equals, value = argument.partition("=")
    require(equals or key.startswith("~"), f"{argument!r} is not of the form key=value")
    attempts = [argument]
    if not (value.startswith(("'", '"')) or _HYDRA_CALL.match(value)):
        is_list = value.startswith("[") and value.endswith("]")
        items = (value[1:-1] if is_list else value).split(",")
        joined = ",".join(item if _is_quoted(item) else quoted(item.strip()) for item in items)
        attempts.append(f"{key}=[{joined}]" if is_list else f"{key}={joined}")
    errors = []
    for attempt in attempts:
        try:
            return parser.parse_overrides([attempt])[0]
        except HydraException as error:
            errors.append(str(error).splitlines()[0])
    raise InputError(f"cannot read {argument!r}: {errors[0]}")


def _is_quoted(item: str) -> bool:
    return bool(re.fullmatch(r"""\s*('.*'|".*")\s*""", item))
