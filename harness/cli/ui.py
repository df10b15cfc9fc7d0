"""`wlbench ui`"""

import os
import socket
import sys
from argparse import Namespace

from harness.core.environment import store_home
from harness.core.errors import InputError, require
from harness.tracking.connection import Store, is_server, mlflow_errors, shown_uri, tracking_uri
from harness.tracking.saved_view import save_latest_view


def main(arguments: Namespace) -> int:
    uri = tracking_uri()
    if is_server(uri):
        print(f"Runs go to an MLflow server, which is its own UI: open {shown_uri()}")
        return 0
    require(0 < arguments.port < 65536, f"--port must be from 1 to 65535, not {arguments.port}")
    try:
        socket.create_server(("127.0.0.1", arguments.port)).close()
    except OSError as error:
        raise InputError(f"port {arguments.port}: {error.strerror}. Try another --port.") from None
    store = Store()
    with mlflow_errors():
        view = save_latest_view(store)
    runs = f"http://127.0.0.1:{arguments.port}/#/experiments/{store.experiment_id}/runs"
    log = store_home() / "ui.log"
    print(f"MLflow's UI on {shown_uri()}\nOpen {runs}?workflowType=machine_learning{view}")
    print(f"It takes a few seconds to start, and Ctrl-C stops it. Its log is {log}", flush=True)
    # The server prints tracebacks about features of its own that wlbench does not use.
    with log.open("wb") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    # By the environment, since a command line would show a password to other users.
    environment = os.environ | {
        "MLFLOW_BACKEND_STORE_URI": uri,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    command = ["server", "--host", "127.0.0.1", "--port", str(arguments.port), "--workers", "1"]
    quiet = ["--uvicorn-opts", "--log-level warning"]
    os.execve(sys.executable, [sys.executable, "-m", "mlflow", *command, *quiet], environment)
