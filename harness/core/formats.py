"""Strict JSON and XML, and the version that every stored format carries."""

import json
import math
import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from harness.core.errors import InputError

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_format(found: object, newest: int, source: str) -> None:
    if not isinstance(found, Integral) or int(found) < 1:
        raise InputError(f"{source} was not written by wlbench: it has no format version")
    if int(found) > newest:
        raise InputError(
            f"{source} has format {found}, but this wlbench reads up to {newest}. Upgrade wlbench."
        )


def to_json(value: object) -> str:
    """Indented JSON in which NaN and the infinities are null."""
    return json.dumps(plain(value), indent=1, allow_nan=False, ensure_ascii=False) + "\n"


def xml_safe(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def plain(value: object) -> Any:
    """`value` as lists, dicts, strings, finite numbers, booleans and None."""
    import numpy as np  # Not above, since Julia must start before it is imported.

    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
