"""Turns whatever a calculator raises into one of our errors."""

import contextlib
import traceback
from collections.abc import Iterator
from pathlib import Path

from ipi_npi.base.errors import NPIError


@contextlib.contextmanager
def reported_as(kind: type[NPIError], what: str) -> Iterator[None]:
    """Raise any exception of others' code as `kind`, in one line that starts with `what`."""
    try:
        yield
    except NPIError:
        raise
    except Exception as error:
        message = f"{what}: {type(error).__name__}: {error}"
        frame = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(frame.filename).parent == Path(__file__).parent
        has_a_file = not frame.filename.startswith("<")
        if has_a_file and not is_ours:
            message += f" ({frame.filename}, line {frame.lineno})"
        raise kind(message) from error
