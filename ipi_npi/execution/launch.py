"""Runs a task's folder through a keeper process, from any thread."""

import contextlib
import json
import os
import queue
import select
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ipi_npi.clients.launchers import without_rank

_POLL_SECONDS = 0.1
_MEBIBYTE = 2**20
# The user's own environment overrules these.
WORKER_ENVIRONMENT = {
    # One core for each worker.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    # glibc keeps the memory of the arrays that each step frees, for the next step.
    "MALLOC_MMAP_THRESHOLD_": str(32 * _MEBIBYTE),
    "MALLOC_TRIM_THRESHOLD_": str(64 * _MEBIBYTE),
}

EndState = Literal["done", "stopped", "failed", "interrupted"]


@dataclass(frozen=True)
class Outcome:
    """How a task ended.

    Attributes:
        state: "done", "stopped" on request, "failed", or "interrupted" by something that another
            try may escape.
        error: What went wrong, or what a stop has cost.
    """

    state: EndState
    error: str = ""


class KeeperProcess:
    """Our end of one keeper, which takes orders on its input and answers on its output."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            # With -P, a file in the user's folder cannot stand in for a module.
            [sys.executable, "-P", "-m", "ipi_npi.execution.keeper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=WORKER_ENVIRONMENT | without_rank(os.environ),
            # Its own session keeps it alive to clean up when our process group is killed.
            start_new_session=True,
            bufsize=0,
        )
        assert self._process.stdin and self._process.stdout
        self._orders = self._process.stdin
        self._answers = self._process.stdout

    @property
    def usable(self) -> bool:
        """Whether the keeper can take another task."""
        is_alive = self._process.poll() is None
        return is_alive and not self._orders.closed

    def run(self, task: Path, should_stop: Callable[[], bool]) -> Outcome:
        """Have the keeper run a task, and wait for the outcome. A stop also ends the keeper."""
        order = json.dumps(str(task)) + "\n"
        # If the keeper has died, the lack of an answer will show it.
        with contextlib.suppress(BrokenPipeError):
            self._orders.write(order.encode())
        while not self._wait_briefly_for_answer():
            if not self._orders.closed and should_stop():
                self._orders.close()  # the end of its input tells the keeper to stop

        answer = self._answers.readline()
        if answer:
            return Outcome(**json.loads(answer))
        exit_code = self._process.wait()
        error = f"its keeper ended with exit code {exit_code}"
        return Outcome("stopped" if should_stop() else "interrupted", error)

    def _wait_briefly_for_answer(self) -> bool:
        """Return whether the keeper has answered, or ended."""
        ready, _, _ = select.select([self._answers], [], [], _POLL_SECONDS)
        return bool(ready)

    def close(self) -> None:
        """End the keeper, and wait until it is gone."""
        self._orders.close()
        self._process.wait()
        self._answers.close()


class KeeperPool:
    """Keepers that serve one task after another, so that Python starts once for each worker."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[KeeperProcess] = queue.SimpleQueue()

    def run(self, task: Path, should_stop: Callable[[], bool]) -> Outcome:
        """Run a task on an idle keeper, or on a new one. Several threads may do so at once."""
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
        """End the idle keepers."""
        while not self._idle.empty():
            self._idle.get().close()


def run_alone(task: Path, should_stop: Callable[[], bool]) -> Outcome:
    """Run one task on a keeper of its own."""
    with contextlib.closing(KeeperPool()) as pool:
        return pool.run(task, should_stop)
