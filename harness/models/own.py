"""`model=own`: a folder with the user's own programs, and perhaps their data."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harness.core.errors import InputError, require
from harness.core.own import FILES, NAMES_FILE, OwnTask
from harness.core.task import Data
from harness.models.problem import Problem

_TABLE_KEYS = ("N", "D", "K", "x", "y", "w")
_WORDS = ("nan", "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity")


@dataclass(frozen=True, kw_only=True)
class Own:
    path: str
    data: str | None = None

    def __post_init__(self) -> None:
        require(self.folder.is_dir(), f"model.path: {self.path} is not a folder")
        require(self.files, f"model.path: {self.path} holds none of {', '.join(FILES)}")

    @property
    def folder(self) -> Path:
        return Path(self.path).expanduser().resolve()

    @property
    def files(self) -> list[str]:
        return [name for name in FILES if (self.folder / name).is_file()]

    @property
    def data_file(self) -> Path | None:
        """None if the programs take a table. A named file may also be in the folder."""
        if self.data is None:
            return path if (path := self.folder / "data.json").exists() else None
        named = Path(self.data).expanduser()
        found = next((path for path in (named, self.folder / named) if path.is_file()), None)
        require(found, f"model.data: there is no file {self.data}")
        return found

    def task(self, table: Problem | None) -> OwnTask:
        """`table` is needed if there is no `data_file`."""
        if path := self.data_file:
            values = {key: _numbers(path, key, value) for key, value in _read(path).items()}
        else:
            assert table
            values = {key: table.data[key] for key in _TABLE_KEYS}
        return OwnTask(folder=self.folder, values=values, names=self._names())

    def _names(self) -> dict[str, dict[str, str]]:
        path = self.folder / NAMES_FILE
        names = _read(path) if path.exists() else {}
        for file, pairs in names.items():
            require(
                file in FILES
                and isinstance(pairs, dict)
                and all(isinstance(name, str) and name for name in pairs.values()),
                f'{path}: {file!r} is no entry like "model.py": {{"its_name": "shared_name"}}',
            )
        return names


def weighted_and_repeated(table: Data) -> tuple[Data, Data]:
    """The table with whole weights, and with its rows repeated that often at a weight of one."""
    counts = 1 + np.arange(table["N"]) % 3
    rows = np.arange(table["N"]).repeat(counts)
    repeated = {"N": len(rows), "x": table["x"][rows], "y": table["y"][rows]}
    return table | {"w": counts.astype(np.float64)}, table | repeated | {"w": np.ones(len(rows))}


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not JSON: {error.msg}") from None
    except UnicodeError:
        raise InputError(f"{path} is not text") from None
    require(isinstance(content, dict), f"{path} must hold one JSON object, with names as its keys")
    return dict(content)


def _numbers(path: Path, key: str, value: object) -> Any:
    """CmdStan's JSON, in which NaN and the infinities may be text."""
    cells = np.array(value, dtype=object)
    require(
        all(isinstance(cell, int | float) or str(cell).lower() in _WORDS for cell in cells.flat),
        f"{path}: {key} must be a number, or a rectangular array of numbers",
    )
    whole = all(isinstance(cell, int) and abs(cell) < 2**63 for cell in cells.flat)
    array = cells.astype(np.int64 if whole else np.float64)
    return array if array.ndim else array.item()
