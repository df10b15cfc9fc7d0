"""The errors that reach users as one message, with no traceback."""


class InputError(ValueError):
    """Bad data or settings. The command line exits with status 2."""


class BackendError(RuntimeError):
    """A backend could not be set up, or could not finish a fit. Exit status 1."""


class StorageError(RuntimeError):
    """Results could not be written to, or read from, the store. Exit status 1."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)
