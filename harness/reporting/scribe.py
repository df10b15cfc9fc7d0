"""MLflow in a worker of its own, so that its seconds of imports pass while we do ours."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import methodcaller
from typing import Concatenate, ParamSpec, TypeVar, cast

from harness.core.errors import BackendError, StorageError
from harness.execution.worker import Worker
from harness.reporting.ledger import Ledger, warm_up
from harness.reporting.store import redact

P = ParamSpec("P")
T = TypeVar("T")


class Scribe:
    """Calls a `Ledger`'s methods. It waits for each, so that none competes with a timed fit."""

    def __init__(self, worker: Worker | None) -> None:
        self._worker, self._ledger = worker, Ledger()

    def open(self, meanwhile: Callable[[], object]) -> None:
        self._call(Ledger.open, meanwhile)

    def __call__(
        self, method: Callable[Concatenate[Ledger, P], T], *given: P.args, **named: P.kwargs
    ) -> T:
        return cast(T, self._call(methodcaller(method.__name__, *given, **named)))

    def _call(
        self, action: Callable[[Ledger], object], meanwhile: Callable[[], object] | None = None
    ) -> object:
        if self._worker is None:
            result = self._ledger.attempt(action)
        else:
            try:
                result, _ = self._worker.call("attempt", action, meanwhile=meanwhile)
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
