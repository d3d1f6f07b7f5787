"""Files that are whole or absent, and locks that die with their owner."""

import contextlib
import errno
import fcntl
import io
import json
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import NPIError
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.stale import retry_stale


class BusyError(NPIError):
    """Another process holds a folder's lock."""


@retry_stale
def exists(path: Path) -> bool:
    return path.exists()


@retry_stale
def size_of(path: Path) -> int:
    """In bytes; 0 if there is no such file."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


@retry_stale
def read_bytes(path: Path) -> bytes:
    return path.read_bytes()


@retry_stale
def write_atomic(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace a file in one step. If the disk is full, the old file stays."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, data: object, durable: bool = True) -> None:
    write_atomic(path, (json.dumps(data, indent=1, allow_nan=False) + "\n").encode(), durable)


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise DamagedFileError(path, str(error)) from error


def write_arrays(path: Path, arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    write_atomic(path, buffer.getvalue())


def read_arrays(path: Path) -> Arrays:
    content = io.BytesIO(read_bytes(path))
    try:
        with np.load(content, allow_pickle=False) as archive:
            return dict(archive)
    except (
        ValueError,
        TypeError,
        EOFError,
        OSError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DamagedFileError(path) from error


@contextlib.contextmanager
def locked(
    folder: Path, patience_seconds: float, refusal: str, give_up: Callable[[], bool] = lambda: False
) -> Iterator[None]:
    """Hold a folder's lock. The kernel frees it when the holder dies, so it is never stale."""
    deadline = time.monotonic() + patience_seconds
    with retry_stale(lambda: (folder / ".lock").open("a"))() as stream:
        while True:
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline or give_up():
                    raise BusyError(refusal) from None
                time.sleep(0.05)
            except OSError as error:
                # Some cluster file systems are mounted without locks.
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
                break
        yield


def is_locked(folder: Path) -> bool:
    try:
        with (folder / ".lock").open("r") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
