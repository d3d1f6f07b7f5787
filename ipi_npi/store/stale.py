"""On a network file system, a file that another machine has just replaced must be opened again."""

import errno
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

from ipi_npi.base.errors import NPIError

_PAUSES_SECONDS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0)
Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class StaleFileError(NPIError):
    """A file handle stayed stale."""


def is_stale(error: BaseException | None) -> bool:
    """Whether a stale handle is the error, or its cause."""
    if error is None:
        return False
    return (isinstance(error, OSError) and error.errno == errno.ESTALE) or is_stale(error.__cause__)


def retry_stale(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """For functions that open their files anew, and may be repeated."""

    @functools.wraps(function)
    def retrying(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        pauses = list(_PAUSES_SECONDS)
        while True:
            try:
                return function(*arguments, **keywords)
            except (OSError, NPIError) as error:
                if isinstance(error, StaleFileError) or not is_stale(error):
                    raise
                if not pauses:
                    paths = (item for item in arguments if isinstance(item, Path))
                    name = getattr(error, "filename", None) or next(paths, "a file of the run")
                    raise StaleFileError(
                        f"the file system keeps answering 'stale file handle' for {name}. "
                        "Nothing is lost; repeat the command once it is mounted again"
                    ) from error
            time.sleep(pauses.pop(0))

    return retrying
