"""Runs the trunks of one or more runs, and each branch as soon as its trunk has made its folder."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ipi_npi.execution.backlog import Backlog, Tally
from ipi_npi.execution.launch import KeeperPool, Leash, Outcome
from ipi_npi.execution.remote import RemoteBranches, Submitter
from ipi_npi.store.folder import RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.stale import StaleFileError

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.5


@dataclass
class Options:
    workers: int
    keepers: KeeperPool
    should_stop: Callable[[], bool] = lambda: False
    on_progress: Callable[[str, int, int], None] = lambda *_: None
    trunk_only: bool = False
    executor: Submitter | None = None  # takes the branches, if given; a trunk always runs here
    executor_name: str = "the executor"
    notify: Callable[[str], None] = lambda _: None
    # Called when a run is complete. It may add branches to the folder, and then returns the new manifest.
    extend: Callable[[RunFolder], Manifest | None] | None = None


def drive(
    home: Path, runs: Mapping[RunFolder, Manifest], options: Options
) -> dict[RunFolder, Tally]:
    """The runs share the workers. `home` is the folder that holds them all."""
    backlogs = [Backlog(folder, manifest, options.trunk_only) for folder, manifest in runs.items()]
    with ThreadPoolExecutor(options.workers) as threads, contextlib.closing(Leash(home)) as leash:
        _Driver(backlogs, options, threads, leash).run()
    return {backlog.folder: backlog.tally for backlog in backlogs}


class _Driver:
    def __init__(
        self, backlogs: list[Backlog], options: Options, threads: ThreadPoolExecutor, leash: Leash
    ) -> None:
        self._backlogs, self._options, self._threads = backlogs, options, threads
        # The longest tasks go first, so that short ones fill the gaps at the end.
        self._by_cost = sorted(backlogs, key=lambda backlog: -backlog.nbeads)
        self._extensible = list(backlogs) if options.extend else []
        self._owners: dict[Path, Backlog] = {}  # of the tasks that have been handed out
        self._local: dict[Path, Future[Outcome]] = {}
        self._remote = None
        if options.executor:
            self._remote = RemoteBranches(
                options.executor, options.executor_name, leash, options.notify
            )
        self._stopping = False

    def run(self) -> None:
        reported = -math.inf
        try:
            self._extend()
            while self._running() or (
                not self._stopping and any(backlog.waiting for backlog in self._backlogs)
            ):
                self._stopping |= self._options.should_stop() or bool(
                    self._remote and self._remote.lost
                )
                if self._stopping and self._remote:
                    self._remote.stop()
                self._collect()
                self._extend()
                if not self._stopping:
                    self._launch()
                if time.monotonic() > reported + _PROGRESS_SECONDS or not self._running():
                    self._report()
                    reported = time.monotonic()
                time.sleep(_POLL_SECONDS)
        except BaseException:
            self._stopping = True
            raise
        for backlog in self._backlogs:
            if backlog.unfinished or backlog in self._extensible:
                backlog.tally.lost = self._remote.lost if self._remote else ""
                backlog.tally.stopped = self._stopping and not backlog.tally.lost

    def _running(self) -> list[Path]:
        return [*self._local, *(self._remote.tasks if self._remote else [])]

    def _report(self) -> None:
        for task in self._running():
            if not self._read_progress(task):
                break
        if self._remote:
            self._remote.watch(may_give_up=not self._local)
        for backlog in self._backlogs:
            if backlog.has_begun:
                self._options.on_progress(backlog.label, *backlog.progress())

    def _read_progress(self, task: Path) -> bool:
        """Returns whether the file system answered. The tasks do not depend on that."""
        owner = self._owners[task]
        try:
            has_moved = owner.read_step(task)
        except StaleFileError:
            return False
        if self._remote and has_moved and task != owner.folder.trunk:
            self._remote.note_life()
        return True

    def _collect(self) -> None:
        ended = [
            (task, self._local.pop(task).result())
            for task in list(self._local)
            if self._local[task].done()
        ]
        for task, outcome in [*ended, *(self._remote.poll() if self._remote else [])]:
            self._read_progress(task)
            self._owners[task].note(task, outcome)
            self._stopping |= outcome.state == "stopped"

    def _extend(self) -> None:
        for backlog in [backlog for backlog in self._extensible if not backlog.unfinished]:
            if self._stopping or not self._options.extend:
                return
            if backlog.has_begun:
                self._options.on_progress(backlog.label, *backlog.progress())
            if manifest := self._options.extend(backlog.folder):
                backlog.take_on(manifest)
            else:
                self._extensible.remove(backlog)

    def _launch(self) -> None:
        """Trunks go first, since branches wait for them."""
        for backlog in self._by_cost:
            if (
                backlog.trunk_is_next
                and self._has_room()
                and (task := backlog.next_task(trunk_runs=False))
            ):
                self._start(backlog, task)
        for backlog in self._by_cost:
            while not backlog.trunk_is_next and (self._remote or self._has_room()):
                if not (task := backlog.next_task(trunk_runs=backlog.folder.trunk in self._local)):
                    break
                self._start(backlog, task)

    def _has_room(self) -> bool:
        return len(self._local) < self._options.workers

    def _start(self, backlog: Backlog, task: Path) -> None:
        self._owners[task] = backlog
        if self._remote and task != backlog.folder.trunk:
            self._remote.add(task)
        else:
            self._local[task] = self._threads.submit(
                self._options.keepers.run, task, lambda: self._stopping
            )
