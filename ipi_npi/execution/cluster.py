"""Dask distributed as an executor."""

import contextlib
import logging
from collections.abc import Iterator

from ipi_npi.base.errors import InputError, Message, NPIError, OptionName
from ipi_npi.execution.remote import Submitter

_CONNECT_SECONDS = 15  # also how long Dask tries to find a lost scheduler again
_CLOSE_SECONDS = 5


@contextlib.contextmanager
def dask_client(address: str) -> Iterator[Submitter]:
    """Connect to the Dask scheduler at an address, for as long as the context lasts.

    Raises:
        InputError: If Dask is not installed.
        NPIError: If no scheduler answers.
    """
    try:
        from distributed import Client
    except ImportError as error:
        text = "{scheduler} needs Dask: install ipi-npi with its extra, as in '.[cluster]'"
        raise InputError(Message(text, scheduler=OptionName("scheduler"))) from error

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise NPIError(f"no Dask scheduler answers at {address}: {error}") from error

    # Dask logs a lost scheduler with tracebacks; the driver says it in one line.
    logger = logging.getLogger("distributed.client")
    usual_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=_CLOSE_SECONDS)
        logger.setLevel(usual_level)
