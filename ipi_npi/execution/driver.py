"""Runs the trunk, and each branch as soon as the trunk has made its folder."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.execution.launch import KeeperPool, Leash, Outcome
from ipi_npi.execution.remote import RemoteBranches, Submitter
from ipi_npi.store.files import exists
from ipi_npi.store.folder import RunFolder, Status
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.stale import StaleFileError

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.5
# A fault that every branch shares should not cost a timeout for each of them.
_FAILURES_BEFORE_GIVING_UP = 8


@dataclass
class Options:
    workers: int
    keepers: KeeperPool
    should_stop: Callable[[], bool] = lambda: False
    on_progress: Callable[[str, int, int], None] = lambda *_: None
    trunk_only: bool = False
    executor: Submitter | None = None  # takes the branches, if given; the trunk always runs here
    executor_name: str = "the executor"
    notify: Callable[[str], None] = lambda _: None


@dataclass
class Tally:
    """How a call of `drive` ended."""

    stopped: bool = False
    failures: dict[str, str] = field(default_factory=dict)
    cut_short: dict[str, str] = field(default_factory=dict)  # the tasks that did not stop at a fresh checkpoint
    lost: str = ""  # why the executor is of no more use


def drive(folder: RunFolder, manifest: Manifest, options: Options) -> Tally:
    with ThreadPoolExecutor(options.workers) as threads, contextlib.closing(Leash(folder.path)) as leash:
        return _Driver(folder, manifest, options, threads, leash).run()


class _Driver:
    def __init__(
        self, folder: RunFolder, manifest: Manifest, options: Options, threads: ThreadPoolExecutor, leash: Leash
    ) -> None:
        self._folder, self._options, self._label = folder, options, f"P = {manifest.nbeads}"
        self._steps = steps = dict(folder.tasks(manifest)[: 1 if options.trunk_only else None])
        statuses = {task: Status.read(task) for task in steps}
        self._progress = {task: min(status.step, steps[task]) for task, status in statuses.items()}
        self._waiting = deque(task for task in steps if not folder.is_done(task, manifest, statuses[task]))
        self._unfinished = set(self._waiting)
        self._any_done = bool(steps.keys() - self._unfinished - {folder.trunk})
        self._threads = threads
        self._local: dict[Path, Future[Outcome]] = {}
        self._remote = None
        if options.executor:
            self._remote = RemoteBranches(options.executor, options.executor_name, leash, options.notify)
        self._stopping = False
        self._tally = Tally()

    def run(self) -> Tally:
        reported = -math.inf
        try:
            while self._running() or (self._waiting and not self._stopping):
                self._stopping |= self._options.should_stop() or bool(self._remote and self._remote.lost)
                if self._stopping and self._remote:
                    self._remote.stop()
                self._collect()
                if not self._stopping:
                    self._launch()
                if time.monotonic() > reported + _PROGRESS_SECONDS or not self._running():
                    self._report()
                    reported = time.monotonic()
                time.sleep(_POLL_SECONDS)
        except BaseException:
            self._stopping = True
            raise
        if self._unfinished:
            self._tally.lost = self._remote.lost if self._remote else ""
            self._tally.stopped = self._stopping and not self._tally.lost
        return self._tally

    def _running(self) -> list[Path]:
        return [*self._local, *(self._remote.tasks if self._remote else [])]

    def _report(self) -> None:
        for task in self._running():
            if not self._read_progress(task):
                break
        if self._remote:
            self._remote.watch(may_give_up=not self._local)
        self._options.on_progress(self._label, sum(self._progress.values()), sum(self._steps.values()))

    def _read_progress(self, task: Path) -> bool:
        """Returns whether the file system answered. The tasks do not depend on that."""
        try:
            step = min(Status.read(task).step, self._steps[task])
        except StaleFileError:
            return False
        if self._remote and task != self._folder.trunk and step != self._progress[task]:
            self._remote.note_life()
        self._progress[task] = step
        return True

    def _collect(self) -> None:
        ended = [(task, self._local.pop(task).result()) for task in list(self._local) if self._local[task].done()]
        for task, outcome in [*ended, *(self._remote.poll() if self._remote else [])]:
            name = self._folder.task_name(task)
            self._read_progress(task)
            if outcome.state == "done":
                self._unfinished.discard(task)
                self._any_done |= task != self._folder.trunk
            elif outcome.state == "stopped":
                self._stopping = True
                if outcome.error:
                    self._tally.cut_short[name] = outcome.error
            else:
                self._tally.failures[name] = outcome.error
        if len(self._tally.failures) >= _FAILURES_BEFORE_GIVING_UP and not self._any_done:
            self._waiting.clear()

    def _launch(self) -> None:
        trunk = self._folder.trunk
        while self._waiting and (self._remote or len(self._local) < self._options.workers):
            is_there = exists(self._waiting[0])
            if not is_there and trunk in self._local:
                return
            task = self._waiting.popleft()
            if not is_there:
                if "trunk" not in self._tally.failures:
                    reason = "its folder is missing; delete the folder trunk to make it again"
                    self._tally.failures[self._folder.task_name(task)] = reason
            elif self._remote and task != trunk:
                self._remote.add(task)
            else:
                self._local[task] = self._threads.submit(self._options.keepers.run, task, lambda: self._stopping)
