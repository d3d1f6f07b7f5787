"""Files that are whole or absent, and locks that die with their owner.

Reading and writing try again when a network file system answers with a stale file handle.
"""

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
from typing import IO, Any

import numpy as np

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import NPIError
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.stale import retry_stale

LOCK = ".lock"
_LOCK_POLL_SECONDS = 0.05
# How a file system answers that is mounted without locks, as on some clusters.
_LOCKS_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
# What NumPy raises for a damaged .npz file depends on where the damage is.
_ARCHIVE_ERRORS = (
    ValueError,
    TypeError,
    EOFError,
    OSError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class BusyError(NPIError):
    """Another process holds a folder's lock."""


@retry_stale
def exists(path: Path) -> bool:
    """Return whether there is a file or a folder at the path."""
    return path.exists()


@retry_stale
def size_of(path: Path) -> int:
    """Return a file's size in bytes, or 0 if there is no such file."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


@retry_stale
def read_bytes(path: Path) -> bytes:
    """Return the whole content of a file."""
    return path.read_bytes()


@retry_stale
def write_atomic(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace a file in one step. If the disk is full, the old file stays.

    Args:
        path: The file to make or replace.
        content: All that it is to hold.
        durable: Whether to wait until the content is on the disk, where it survives a power cut.
    """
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
    """Replace a JSON file in one step, as `write_atomic` does. All numbers must be finite."""
    text = json.dumps(data, indent=1, allow_nan=False) + "\n"
    write_atomic(path, text.encode(), durable)


def read_json(path: Path) -> Any:
    """Return the data in a JSON file.

    Raises:
        DamagedFileError: If the file does not hold JSON.
    """
    try:
        return json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise DamagedFileError(path, str(error)) from error


def write_arrays(path: Path, arrays: Arrays) -> None:
    """Replace an .npz file in one step."""
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    write_atomic(path, buffer.getvalue())


def read_arrays(path: Path) -> Arrays:
    """Return the arrays in an .npz file, by name.

    Raises:
        DamagedFileError: If the file is not a whole archive.
    """
    # Read first, so that a fault of the file system is not taken for damage.
    content = io.BytesIO(read_bytes(path))
    try:
        with np.load(content, allow_pickle=False) as archive:
            return dict(archive)
    except _ARCHIVE_ERRORS as error:
        raise DamagedFileError(path) from error


@contextlib.contextmanager
def locked(
    folder: Path,
    patience_seconds: float,
    refusal: str,
    give_up: Callable[[], bool] = lambda: False,
) -> Iterator[None]:
    """Hold a folder's lock. The kernel frees it when the holder dies, so it is never stale.

    Args:
        folder: The folder to lock, which must exist.
        patience_seconds: How long to wait for another holder to let go.
        refusal: The message of the error if it does not.
        give_up: Says whether to end the wait early.

    Raises:
        BusyError: If another process still holds the lock when the wait ends.
    """
    deadline = time.monotonic() + patience_seconds
    with _open_lock_file(folder) as lock_file:
        while not _try_to_lock(lock_file):
            if time.monotonic() > deadline or give_up():
                raise BusyError(refusal)
            time.sleep(_LOCK_POLL_SECONDS)
        yield


@retry_stale
def _open_lock_file(folder: Path) -> IO[str]:
    return (folder / LOCK).open("a")


def _try_to_lock(lock_file: IO[str]) -> bool:
    """Return whether we may go on: we have the lock, or the file system has no locks."""
    try:
        fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in _LOCKS_UNSUPPORTED:
            raise
    return True


def is_locked(folder: Path) -> bool:
    """Return whether some process holds a folder's lock."""
    try:
        with (folder / LOCK).open("r") as lock_file:
            fcntl.flock(lock_file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        return False
    return False
