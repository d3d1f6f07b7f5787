"""Branches on an executor, whose workers may die or never come, and which may itself be lost."""

import asyncio
import contextlib
import math
import os
import threading
import time
import typing
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.execution.launch import LEASH_SECONDS, Leash, Outcome, run_on_leash
from ipi_npi.store.files import is_locked
from ipi_npi.store.folder import Status

WAIT_VARIABLE = "IPI_NPI_WORKER_WAIT"
_DEFAULT_WAIT_SECONDS = 24 * 3600.0
_FIRST_NOTICE_SECONDS = 20.0
_NOTICE_SECONDS = 1800.0
_FRUITLESS_TRIES = 5
_RETRY_SECONDS = 1.0
_ANSWER_SECONDS = 1.0


class Pending(typing.Protocol):
    def done(self) -> bool: ...
    def result(self) -> Outcome: ...
    def cancel(self) -> object: ...


class Submitter(typing.Protocol):
    """What an executor must have of those of concurrent.futures."""

    def submit(self, function: Callable[..., Outcome], /, *arguments: object) -> Pending: ...


def worker_wait_seconds() -> float:
    text = os.environ.get(WAIT_VARIABLE) or _DEFAULT_WAIT_SECONDS
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise InputError(f"{WAIT_VARIABLE} must be a positive number of seconds, or inf, not {text!r}")


class RemoteBranches:
    """Hands each branch to the executor until it is done, has failed, or gets nowhere."""

    def __init__(
        self, executor: Submitter, name: str, leash: Leash, notify: Callable[[str], None]
    ) -> None:
        self._executor, self._name, self._leash, self._notify = executor, name, leash, notify
        self._wait_seconds = worker_wait_seconds()
        self._futures: dict[Path, Pending] = {}
        self._due: dict[Path, float] = {}  # when to submit each of the others
        self._saved_steps: dict[Path, int] = {}
        self._fruitless: Counter[Path] = Counter()
        self._stopped_at: float | None = None
        self.lost = ""  # why the executor is of no more use
        self.note_life()

    @property
    def tasks(self) -> list[Path]:
        return [*self._futures, *self._due]

    def add(self, task: Path) -> None:
        self._saved_steps[task] = Status.of_checkpoint(task).step
        self._due[task] = -math.inf

    def poll(self) -> Iterator[tuple[Path, Outcome]]:
        """The branches that have ended for good."""
        for task in [task for task, future in self._futures.items() if future.done()]:
            if outcome := self._judge(task, _outcome_of(self._futures.pop(task))):
                yield task, outcome
        if self._stopped_at is None:
            self._submit_due()
        else:
            yield from self._let_go(time.monotonic() - self._stopped_at)

    def _submit_due(self) -> None:
        for task in [task for task, due in self._due.items() if due <= time.monotonic()]:
            try:
                self._futures[task] = self._executor.submit(
                    run_on_leash, str(task), self._leash.renew()
                )
            except Exception as error:  # each executor has errors of its own
                self.lost = f"{self._name} was lost ({_one_line(error)})"
                return
            del self._due[task]

    def _judge(self, task: Path, outcome: Outcome) -> Outcome | None:
        """None if the branch gets another try."""
        step = Status.of_checkpoint(task).step
        if step > self._saved_steps[task]:
            # For all, since Dask also blames a death on the branches that only waited at that worker.
            self._fruitless.clear()
            self._saved_steps[task] = step
            self.note_life()
        else:
            self._fruitless[task] += 1
        if outcome.state in ("done", "failed"):
            return outcome
        if self._stopped_at is not None:
            return outcome if outcome.state == "stopped" else Outcome("stopped")
        if self._fruitless[task] >= _FRUITLESS_TRIES:
            return Outcome(
                "failed",
                f"{_FRUITLESS_TRIES} tries in a row ended without a new checkpoint, the last with: "
                f"{outcome.error or 'its worker was told to stop'}. If a queue ends the workers, give them more time "
                "or memory, or lower <checkpoint_seconds>",
            )
        self._due[task] = time.monotonic() + _RETRY_SECONDS
        return None

    def note_life(self) -> None:
        self._alive_at = time.monotonic()
        self._next_notice = min(_FIRST_NOTICE_SECONDS, self._wait_seconds / 2)

    def watch(self, may_give_up: bool) -> None:
        """Keep the branches going, and notice when no worker runs any."""
        if self._stopped_at is not None:
            return
        self._leash.renew()
        idle = time.monotonic() - self._alive_at
        is_over = may_give_up and idle > self._wait_seconds
        if not self.tasks or (
            (is_over or idle > self._next_notice) and any(map(is_locked, self._futures))
        ):
            self.note_life()
        elif is_over:
            self.lost = (
                f"no worker of {self._name} has taken a branch for {_clock(idle)}. "
                f"Start workers, or set {WAIT_VARIABLE} to more seconds"
            )
        elif idle > self._next_notice:
            self._next_notice = idle + _NOTICE_SECONDS
            limit = (
                f"; the run ends after {_clock(self._wait_seconds)}"
                if self._wait_seconds < 1e9
                else ""
            )
            self._notify(
                f"Waiting for workers: none of {self._name} has taken a branch for {_clock(idle)}{limit} "
                f"({WAIT_VARIABLE} sets the seconds)."
            )

    def stop(self) -> None:
        if self._stopped_at is None:
            self._stopped_at = time.monotonic()
            self._leash.close()
            self._due.clear()

    def _let_go(self, waited: float) -> Iterator[tuple[Path, Outcome]]:
        """Wait only for branches that run. One that starts later finds its leash gone."""
        if waited < _ANSWER_SECONDS:
            return
        abandoned = []
        for task in list(self._futures):
            is_running = is_locked(task)
            if not is_running or waited > LEASH_SECONDS:
                abandoned.append(self._futures.pop(task))
                yield (
                    task,
                    Outcome(
                        "stopped",
                        "has not stopped yet, and will after its present step" * is_running,
                    ),
                )
        if abandoned:
            # A scheduler that hangs would never confirm.
            thread = threading.Thread(target=_cancel, args=(abandoned,), daemon=True)
            thread.start()
            thread.join(_ANSWER_SECONDS)


def _outcome_of(future: Pending) -> Outcome:
    try:
        return future.result()
    except (Exception, asyncio.CancelledError) as error:
        is_death = type(error).__name__ == "KilledWorker"
        return Outcome("interrupted", "its workers died" if is_death else _one_line(error))


def _cancel(futures: list[Pending]) -> None:
    with contextlib.suppress(Exception):
        for future in futures:
            future.cancel()


def _one_line(error: BaseException) -> str:
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]]).rstrip(".")


def _clock(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 600 else str(timedelta(seconds=round(seconds)))
