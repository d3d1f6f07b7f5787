"""Runs a task's folder through a keeper process, from any thread or any machine."""

import contextlib
import json
import os
import queue
import secrets
import select
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ipi_npi.store.files import exists
from ipi_npi.store.stale import StaleFileError, retry_stale

# A shared file system may show a change a minute late.
LEASH_SECONDS = 120
# Unless the user has said otherwise: one core a worker, and glibc keeps the arrays that each step frees.
WORKER_ENVIRONMENT = {
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
    ),
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}


@dataclass(frozen=True)
class Outcome:
    state: str  # done, stopped, failed, or interrupted: by something that another try may escape
    error: str = ""  # or what a stop has cost


class KeeperProcess:
    """Our end of one keeper."""

    def __init__(self) -> None:
        # Its own session keeps it alive to clean up when our process group is killed.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ipi_npi.execution.keeper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**WORKER_ENVIRONMENT, **os.environ},
            start_new_session=True,
            bufsize=0,
        )
        assert self._process.stdin and self._process.stdout
        self._orders, self._answers = self._process.stdin, self._process.stdout

    @property
    def usable(self) -> bool:
        return self._process.poll() is None and not self._orders.closed

    def run(self, task: Path, should_stop: Callable[[], bool]) -> Outcome:
        with contextlib.suppress(BrokenPipeError):
            self._orders.write((json.dumps(str(task)) + "\n").encode())
        while not select.select([self._answers], [], [], 0.1)[0]:
            if not self._orders.closed and should_stop():
                self._orders.close()
        if answer := self._answers.readline():
            return Outcome(**json.loads(answer))
        code = self._process.wait()
        return Outcome(
            "stopped" if should_stop() else "interrupted", f"its keeper ended with exit code {code}"
        )

    def close(self) -> None:
        self._orders.close()
        self._process.wait()
        self._answers.close()


class KeeperPool:
    """Keepers that serve one task after another, so that Python starts once a worker."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[KeeperProcess] = queue.SimpleQueue()

    def run(self, task: Path, should_stop: Callable[[], bool]) -> Outcome:
        if should_stop():
            return Outcome("stopped")
        try:
            keeper = self._idle.get_nowait()
        except queue.Empty:
            keeper = KeeperProcess()
        try:
            return keeper.run(task, should_stop)
        finally:
            if keeper.usable:
                self._idle.put(keeper)
            else:
                keeper.close()

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().close()


class Leash:
    """A file that tells tasks on other machines to go on, for as long as it is there and keeps changing."""

    def __init__(self, folder: Path) -> None:
        for stale in folder.glob(".leash-*"):
            with contextlib.suppress(OSError):
                stale.unlink()
        self._path = folder / f".leash-{secrets.token_hex(8)}"
        self._renewals = 0

    def renew(self) -> tuple[str, int]:
        """Returns a handle for `run_on_leash`. Each differs, or Dask would answer a second try from its memory."""
        self._renewals += 1
        with contextlib.suppress(OSError):
            self._path.touch()
        return str(self._path), self._renewals

    def close(self) -> None:
        # If it cannot be removed, it stops changing.
        with contextlib.suppress(OSError, StaleFileError):
            retry_stale(self._path.unlink)()


def run_on_leash(task: str, handle: tuple[str, int]) -> Outcome:
    stamp, seen = 0, time.monotonic()

    def is_dropped() -> bool:
        nonlocal stamp, seen
        try:
            latest = Path(handle[0]).stat().st_mtime_ns
        except FileNotFoundError:
            return True
        except OSError:
            latest = stamp  # the file system may recover in time
        if latest != stamp:
            stamp, seen = latest, time.monotonic()
        return time.monotonic() - seen > LEASH_SECONDS

    if not exists(Path(task)):
        return Outcome(
            "failed",
            f"the worker cannot see {task}; the run folder must be on a shared file system",
        )
    return run_alone(Path(task), is_dropped)


def run_alone(task: Path, should_stop: Callable[[], bool]) -> Outcome:
    with contextlib.closing(KeeperPool()) as pool:
        return pool.run(task, should_stop)
