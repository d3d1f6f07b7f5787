"""On a network file system, a file that another machine has just replaced must be opened again."""

import errno
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

from ipi_npi.base.errors import NPIError

# The pause before each further try.
_PAUSES_SECONDS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0)

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class StaleFileError(NPIError):
    """A file handle stayed stale through all tries."""


def is_stale(error: BaseException | None) -> bool:
    """Return whether a stale file handle is the error, or among its causes."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno == errno.ESTALE:
        return True
    return is_stale(error.__cause__)


def retry_stale(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Wrap a function so that it is called again, for a few seconds, after a stale file handle.

    The function must open its files anew, and be safe to repeat. When the tries are used up, the
    wrapped function raises StaleFileError.
    """

    @functools.wraps(function)
    def retrying(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        pauses = list(_PAUSES_SECONDS)
        while True:
            try:
                return function(*arguments, **keywords)
            except StaleFileError:
                raise  # a function that this one calls has used up its own tries
            except (OSError, NPIError) as error:
                if not is_stale(error):
                    raise
                if not pauses:
                    raise StaleFileError(
                        "the file system keeps answering 'stale file handle' for "
                        f"{_file_at_fault(error, arguments)}. "
                        "Nothing is lost; repeat the command once it is mounted again"
                    ) from error
            time.sleep(pauses.pop(0))

    return retrying


def _file_at_fault(error: Exception, arguments: tuple[object, ...]) -> str:
    """Return the file that the error names, or else the first path among a call's arguments."""
    filename = getattr(error, "filename", None)
    if filename:
        return str(filename)
    for argument in arguments:
        if isinstance(argument, Path):
            return str(argument)
    return "a file of the run"
