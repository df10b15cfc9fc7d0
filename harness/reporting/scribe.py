"""MLflow in a worker of its own, so that its seconds of imports pass while we do ours."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from harness.core.errors import BackendError, StorageError
from harness.execution.worker import Worker
from harness.reporting.ledger import Ledger, warm_up
from harness.reporting.store import redact


class Scribe:
    """Calls a `Ledger`'s methods. It waits for each, so that none competes with a timed fit."""

    def __init__(self, worker: Worker | None) -> None:
        self._worker, self._ledger = worker, Ledger()

    def __call__(
        self, method: str, *arguments: object, meanwhile: Callable[[], object] | None = None
    ) -> Any:
        if self._worker is None:
            result = self._ledger.attempt(method, *arguments)
        else:
            try:
                result, _ = self._worker.call("attempt", method, *arguments, meanwhile=meanwhile)
            except BackendError as error:
                raise StorageError(redact(str(error))) from None
        if isinstance(result, Exception):
            raise result
        return result


@contextmanager
def scribe() -> Iterator[Scribe]:
    if "mlflow" in sys.modules:  # There is nothing left to gain.
        yield Scribe(None)
        return
    worker = Worker(Ledger(), warm_up=warm_up)
    try:
        yield Scribe(worker)
    finally:
        worker.close()
