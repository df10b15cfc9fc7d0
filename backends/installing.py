"""What every toolchain's set-up needs: one installer at a time, and a quick look at the network."""

import ssl
import threading
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError

from filelock import FileLock, Timeout

from backends.commands import Progress

PROBE_SECONDS = 4.0
RATE_LIMITED = "its rate limit is used up"
UNAUTHORISED = "it refused the credentials"


@contextmanager
def one_at_a_time(folder: Path, progress: Progress) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "install.lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        progress("Waiting for another `wlbench setup` to finish")
        held = lock.acquire()
    with held:
        yield


def why_unreachable(url: str, token: str | None = None) -> str | None:
    """Answers within seconds. It asks in a thread, because looking up a name has no time limit."""
    reasons: list[str | None] = [f"no answer in {PROBE_SECONDS:g} s"]

    request = urllib.request.Request(url)
    if token is not None:
        request.add_unredirected_header("Authorization", f"token {token}")

    def ask() -> None:
        try:
            urllib.request.urlopen(request, timeout=PROBE_SECONDS).close()
            reasons.append(None)
        except Exception as error:
            reasons.append(_explain(error))

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(PROBE_SECONDS)
    return reasons[-1]


def _explain(error: Exception) -> str:
    if isinstance(error, HTTPError):
        limits = error.headers.get("X-RateLimit-Remaining") == "0" or "Retry-After" in error.headers
        if error.code == 429 or (error.code == 403 and (limits or "rate limit" in error.reason)):
            return RATE_LIMITED
        if error.code == 401:
            return UNAUTHORISED
    reason = getattr(error, "reason", error)
    if isinstance(reason, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted: {reason.verify_message}. "
            "Set SSL_CERT_FILE to the certificates that your network uses"
        )
    return str(reason) or type(error).__name__
