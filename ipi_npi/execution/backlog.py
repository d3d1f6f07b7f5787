"""What one run has left to do, and how its tasks have ended."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.execution.launch import Outcome
from ipi_npi.store.files import exists
from ipi_npi.store.folder import TRUNK, RunFolder, Status
from ipi_npi.store.manifest import Manifest

# A fault that every branch shares should not cost a timeout for each of them.
_FAILURES_BEFORE_GIVING_UP = 8


@dataclass
class Tally:
    """How a run ended.

    Attributes:
        stopped: Whether a request to stop left work undone.
        failures: The error of each task that failed, by the task's name.
        cut_short: What the stop cost each task that could not write a fresh checkpoint, by name.
        lost: Why the executor is of no more use, if it is not.
    """

    stopped: bool = False
    failures: dict[str, str] = field(default_factory=dict)
    cut_short: dict[str, str] = field(default_factory=dict)
    lost: str = ""


class Backlog:
    """The tasks of one run, with the progress of each.

    Attributes:
        folder: The run's folder.
        nbeads: Its number of beads.
        label: What a progress bar calls it.
        tally: How its tasks have ended so far.
        has_begun: Whether any task has been handed out.
        waiting: The tasks that have yet to be handed out, in order.
        unfinished: The tasks that are not done: waiting, running, stopped or failed.
    """

    def __init__(self, folder: RunFolder, manifest: Manifest, trunk_only: bool) -> None:
        self.folder = folder
        self.nbeads = manifest.nbeads
        self.label = f"P = {manifest.nbeads}"
        self.tally = Tally()
        self.has_begun = False
        self._trunk_only = trunk_only
        self.take_on(manifest)

    def take_on(self, manifest: Manifest) -> None:
        """Find what a manifest leaves to do. None of the run's tasks may be running."""
        tasks = self.folder.tasks(manifest)
        if self._trunk_only:
            tasks = tasks[:1]
        self._steps = dict(tasks)
        self._steps_done: dict[Path, int] = {}
        self._any_branch_done = False
        self.waiting: deque[Path] = deque()
        for task, steps in tasks:
            status = Status.read(task)
            self._steps_done[task] = min(status.step, steps)
            if not self.folder.is_done(task, manifest, status):
                self.waiting.append(task)
            elif task != self.folder.trunk:
                self._any_branch_done = True
        self.unfinished = set(self.waiting)

    @property
    def trunk_is_next(self) -> bool:
        """Whether the trunk has yet to be handed out."""
        return bool(self.waiting) and self.waiting[0] == self.folder.trunk

    def next_task(self, trunk_runs: bool) -> Path | None:
        """Hand out the next task, passing over those whose folders will never come.

        Returns:
            Its folder, or None if no task waits, or if the running trunk has yet to make it.
        """
        while self.waiting:
            if exists(self.waiting[0]):
                self.has_begun = True
                return self.waiting.popleft()
            if trunk_runs:
                return None
            name = self.folder.task_name(self.waiting.popleft())
            # The failure of a trunk already explains the branches that it did not make.
            if TRUNK not in self.tally.failures:
                reason = "its folder is missing; delete the folder trunk to make it again"
                self.tally.failures[name] = reason
        return None

    def read_step(self, task: Path) -> bool:
        """Read how far a task is, and return whether it has moved since the last reading."""
        before = self._steps_done[task]
        self._steps_done[task] = min(Status.read(task).step, self._steps[task])
        return self._steps_done[task] != before

    def progress(self) -> tuple[int, int]:
        """Return the time steps done, and the time steps in all."""
        return sum(self._steps_done.values()), sum(self._steps.values())

    def note(self, task: Path, outcome: Outcome) -> None:
        """Record how a task ended. After many failures and no whole branch, drop the rest."""
        name = self.folder.task_name(task)
        if outcome.state == "done":
            self.unfinished.discard(task)
            if task != self.folder.trunk:
                self._any_branch_done = True
        elif outcome.state == "stopped":
            if outcome.error:
                self.tally.cut_short[name] = outcome.error
        else:
            self.tally.failures[name] = outcome.error

        if len(self.tally.failures) >= _FAILURES_BEFORE_GIVING_UP and not self._any_branch_done:
            self.waiting.clear()
