"""The user's own folders on Hydra's search path."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from harness.core.errors import require


class UsersFolders(SearchPathPlugin):
    # Hydra makes its plugins itself, with no arguments.
    first: ClassVar[str | None] = None
    last: ClassVar[str | None] = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.first:
            search_path.prepend("--config-path", self.first, SearchPathQuery("main"))
        if self.last:
            search_path.append("--config-dir", self.last)


@contextmanager
def users_folders(config_dir: Path | None, config_path: str | None) -> Iterator[None]:
    """`--config-path` is searched before our own configs, and `--config-dir` after them."""
    Plugins.instance().register(UsersFolders)
    try:
        UsersFolders.first = _source("--config-path", config_path) if config_path else None
        UsersFolders.last = _source("--config-dir", str(config_dir)) if config_dir else None
        yield
    finally:
        UsersFolders.first = UsersFolders.last = None


def _source(flag: str, given: str) -> str:
    """A folder's modules become importable, for the classes that its configs name."""
    if given.startswith("pkg://"):
        return given
    folder = Path(given).expanduser().resolve()
    require(folder.is_dir(), f"{flag}: there is no folder {given}")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    return f"file://{folder}"
