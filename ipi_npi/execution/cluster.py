"""Dask distributed as an executor."""

import contextlib
from collections.abc import Iterator

from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.execution.driver import Submitter

_CONNECT_SECONDS = 15


@contextlib.contextmanager
def dask_client(address: str) -> Iterator[Submitter]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install ipi-npi with its extra, as in '.[cluster]'") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise NPIError(f"no Dask scheduler answers at {address}: {error}") from error
    with contextlib.closing(client):
        yield client
