"""The worker's side: call an object's methods as asked, and time them."""

import gc
import os
import sys
import time
from importlib import import_module
from multiprocessing.connection import Connection

from harness.core.errors import BackendError, InputError

MAX_MESSAGE = 1500


def serve(channel: Connection) -> None:
    # Imports make little garbage, so looking for it among them is wasted time.
    gc.set_threshold(100_000)
    served, warm_up = channel.recv()
    if warm_up:
        warm_up()
    while True:
        try:
            method, arguments = channel.recv()
        except EOFError:
            return
        start = time.perf_counter()
        try:
            result = getattr(served, method)(*arguments)
            if method == "start":
                # Every later reply needs this, so it must not be timed as sampling. It cannot come
                # first: NumPy loads the system's C++ library, which may be too old for Julia.
                import_module("harness.core.posterior")
            channel.send((None, result, time.perf_counter() - start))
        except Exception as error:
            # Only text leaves: a toolchain's own exceptions may not survive the journey.
            expected = isinstance(error, BackendError | InputError)
            message = str(error) if expected else f"{type(error).__name__}: {error}"
            channel.send((message.strip()[:MAX_MESSAGE], None, 0.0))
        gc.collect(1)  # Or large arrays in cycles would pile up, over thousands of small fits.


if __name__ == "__main__":
    descriptor = int(sys.argv[1])
    os.set_inheritable(descriptor, False)
    serve(Connection(descriptor))
