"""From config values to the dataclasses that they describe, with every key and type checked."""

import dataclasses
import importlib
import inspect
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from harness.core.errors import InputError, require
from harness.released import current_name

T = TypeVar("T")

_OUR_BACKENDS = (Path(__file__).parents[2] / "backends" / "__init__.py").resolve()


def build(kind: type[T], options: dict[str, Any], prefix: str = "") -> T:
    """`prefix` is the group, like `sampler.`, by which messages name a key."""
    signature = inspect.signature(kind).parameters
    for key in options:
        require(
            key in signature or any(p.kind is p.VAR_KEYWORD for p in signature.values()),
            f"there is no key '{prefix}{key}'. Known: {', '.join(signature) or 'none'}",
        )
    for key, parameter in signature.items():
        required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        require(key in options or not required, f"{prefix}{key} is needed")
    if dataclasses.is_dataclass(kind):
        options = {key: _checked(kind, key, value, prefix) for key, value in options.items()}
    return kind(**options)


def build_target(base: Any, options: dict[str, Any], group: str) -> Any:
    """An instance of the class that `_target_` names. Its module may sit in the config folder."""
    options = dict(options)
    require("_target_" in options, f"{group} needs a _target_ that names its class")
    target = str(options.pop("_target_"))
    module, _, name = current_name(target).rpartition(".")
    try:
        kind = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        cause = _why_hidden(module) or error
        raise InputError(f"{group}._target_: cannot load {target}: {cause}") from None
    require(
        isinstance(kind, type) and issubclass(kind, base),
        f"{group}._target_: {target} is not a subclass of {base.__name__}",
    )
    lacking = ", ".join(sorted(kind.__abstractmethods__))
    require(not lacking, f"{group}._target_: {target} lacks {lacking}")
    return build(kind, options, f"{group}.")


def _why_hidden(module: str) -> str | None:
    """`backends` is one of our top-level packages, and a name that users give to theirs."""
    spec = find_spec("backends") if module.partition(".")[0] == "backends" else None
    if spec and spec.origin and Path(spec.origin).resolve() != _OUR_BACKENDS:
        return f"your {spec.origin} hides wlbench's own package `backends`. Rename yours."
    return None


def _checked(kind: type, key: str, value: object, prefix: str) -> object:
    try:
        checked = _adapter(kind, key).validate_python(value)
    except ValidationError as error:
        wanted = (e["msg"].removeprefix("Input should be ").split(", ", 1) for e in error.errors())
        kinds = " or ".join(dict.fromkeys(_first_clause(parts) for parts in wanted))
        raise InputError(f"{prefix}{key} must be {kinds}, not {value!r}") from None
    is_flag_for_number = isinstance(value, bool) and not isinstance(checked, bool)
    require(not is_flag_for_number, f"{prefix}{key} cannot be {str(value).lower()}")
    return checked


def _first_clause(parts: list[str]) -> str:
    """Drop pydantic's "unable to parse…", but keep a list of choices whole."""
    text = ", ".join(parts) if parts[0].startswith("'") else parts[0]
    return text.replace("a valid tuple", "a list").replace("a valid integer", "a whole number")


@cache
def _adapter(kind: type, key: str) -> TypeAdapter[Any]:
    # On the command line, a column called 2020 arrives as a number.
    config = ConfigDict(coerce_numbers_to_str=True, arbitrary_types_allowed=True)
    return TypeAdapter(get_type_hints(kind)[key], config=config)
