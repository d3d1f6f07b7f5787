"""Runs the trunk, and each branch as soon as the trunk has made its folder."""

import contextlib
import math
import time
import typing
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.execution.launch import KeeperPool, Leash, Outcome, run_on_leash
from ipi_npi.store.folder import RunFolder, Status
from ipi_npi.store.manifest import Manifest

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.5
# A fault that every branch shares should not cost a timeout for each of them.
_FAILURES_BEFORE_GIVING_UP = 8
# An executor that has lost its workers never answers.
_STOP_PATIENCE_SECONDS = 30


class Pending(typing.Protocol):
    def done(self) -> bool: ...
    def result(self) -> Outcome: ...
    def cancel(self) -> object: ...


class Submitter(typing.Protocol):
    """What an executor must have of those of concurrent.futures."""

    def submit(self, function: Callable[..., Outcome], /, *arguments: object) -> Pending: ...


@dataclass
class Options:
    workers: int
    keepers: KeeperPool
    should_stop: Callable[[], bool] = lambda: False
    on_progress: Callable[[str, int, int], None] = lambda *_: None
    trunk_only: bool = False
    executor: Submitter | None = None  # takes the branches, if given; the trunk always runs here


@dataclass
class Tally:
    """How a call of `drive` ended."""

    stopped: bool = False
    failures: dict[str, str] = field(default_factory=dict)


def drive(folder: RunFolder, manifest: Manifest, options: Options) -> Tally:
    driver = _Driver(folder, manifest, options)
    with ThreadPoolExecutor(options.workers) as threads, contextlib.closing(Leash(folder.path)) as leash:
        try:
            driver.loop(threads, leash)
        except BaseException:
            driver.tally.stopped = True
            raise
    return driver.tally


class _Driver:
    def __init__(self, folder: RunFolder, manifest: Manifest, options: Options) -> None:
        self._folder, self._options, self._label = folder, options, f"P = {manifest.nbeads}"
        self._steps = steps = dict(folder.tasks(manifest)[: 1 if options.trunk_only else None])
        statuses = {task: Status.read(task) for task in steps}
        self._progress = {task: min(status.step, steps[task]) for task, status in statuses.items()}
        self._waiting = deque(task for task in steps if not statuses[task].reached(steps[task]))
        self._running: dict[Path, Pending] = {}
        self._any_done = any(statuses[task].reached(steps[task]) for task in steps if task != folder.trunk)
        self.tally = Tally()

    def loop(self, threads: ThreadPoolExecutor, leash: Leash) -> None:
        reported, deadline = -math.inf, math.inf
        while self._running or (self._waiting and not self.tally.stopped):
            self.tally.stopped |= self._options.should_stop()
            self._collect()
            if self.tally.stopped:
                leash.close()
                deadline = min(deadline, time.monotonic() + _STOP_PATIENCE_SECONDS)
            else:
                self._launch(threads, leash)
            if time.monotonic() > deadline:
                for future in self._running.values():
                    future.cancel()
                break
            if time.monotonic() > reported + _PROGRESS_SECONDS or not self._running:
                if self._options.executor and not self.tally.stopped:
                    leash.renew()
                self._progress |= {task: Status.read(task).step for task in self._running}
                self._options.on_progress(self._label, sum(self._progress.values()), sum(self._steps.values()))
                reported = time.monotonic()
            time.sleep(_POLL_SECONDS)

    def _collect(self) -> None:
        for task in [task for task, future in self._running.items() if future.done()]:
            try:
                outcome = self._running.pop(task).result()
            except Exception as error:  # each executor has errors of its own
                outcome = Outcome("failed", f"its executor gave up: {error!r}")
            self._progress[task] = Status.read(task).step
            self._any_done |= outcome.state == "done" and task != self._folder.trunk
            if outcome.state == "failed":
                self.tally.failures[self._folder.task_name(task)] = outcome.error
            elif outcome.state == "stopped" and self._options.executor and task != self._folder.trunk:
                self._waiting.appendleft(task)  # a queue ended that worker's job; others go on
            elif outcome.state == "stopped":
                self.tally.stopped = True
        if len(self.tally.failures) >= _FAILURES_BEFORE_GIVING_UP and not self._any_done:
            self._waiting.clear()

    def _launch(self, threads: ThreadPoolExecutor, leash: Leash) -> None:
        options, trunk = self._options, self._folder.trunk
        while self._waiting and (options.executor or len(self._running) < options.workers):
            if not self._waiting[0].exists() and trunk in self._running:
                return
            task = self._waiting.popleft()
            if not task.exists():
                if "trunk" not in self.tally.failures:
                    reason = "its folder is missing; delete the folder trunk to make it again"
                    self.tally.failures[self._folder.task_name(task)] = reason
            elif options.executor and task != trunk:
                self._running[task] = options.executor.submit(run_on_leash, str(task), leash.renew())
            else:
                self._running[task] = threads.submit(options.keepers.run, task, lambda: self.tally.stopped)
