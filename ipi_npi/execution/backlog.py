"""What one run has left to do, and how its tasks have ended."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from ipi_npi.execution.launch import Outcome
from ipi_npi.store.files import exists
from ipi_npi.store.folder import RunFolder, Status
from ipi_npi.store.manifest import Manifest

# A fault that every branch shares should not cost a timeout for each of them.
_FAILURES_BEFORE_GIVING_UP = 8


@dataclass
class Tally:
    """How a run ended."""

    stopped: bool = False
    failures: dict[str, str] = field(default_factory=dict)
    cut_short: dict[str, str] = field(
        default_factory=dict
    )  # the tasks that did not stop at a fresh checkpoint
    lost: str = ""  # why the executor is of no more use


class Backlog:
    def __init__(self, folder: RunFolder, manifest: Manifest, trunk_only: bool) -> None:
        self.folder, self.nbeads, self.label = folder, manifest.nbeads, f"P = {manifest.nbeads}"
        self.tally, self.has_begun = Tally(), False
        self._trunk_only = trunk_only
        self.take_on(manifest)

    def take_on(self, manifest: Manifest) -> None:
        """While none of the run's tasks is running."""
        folder = self.folder
        self._steps = steps = dict(folder.tasks(manifest)[: 1 if self._trunk_only else None])
        statuses = {task: Status.read(task) for task in steps}
        self._reached = {task: min(status.step, steps[task]) for task, status in statuses.items()}
        self.waiting = deque(
            task for task in steps if not folder.is_done(task, manifest, statuses[task])
        )
        self.unfinished = set(self.waiting)
        self._any_done = bool(steps.keys() - self.unfinished - {folder.trunk})

    @property
    def trunk_is_next(self) -> bool:
        return bool(self.waiting) and self.waiting[0] == self.folder.trunk

    def next_task(self, trunk_runs: bool) -> Path | None:
        """None if there is none, or if the trunk has yet to make its folder."""
        while self.waiting:
            is_there = exists(self.waiting[0])
            if not is_there and trunk_runs:
                break
            task = self.waiting.popleft()
            if is_there:
                self.has_begun = True
                return task
            if "trunk" not in self.tally.failures:
                reason = "its folder is missing; delete the folder trunk to make it again"
                self.tally.failures[self.folder.task_name(task)] = reason
        return None

    def read_step(self, task: Path) -> bool:
        """Returns whether the task has moved."""
        before, self._reached[task] = (
            self._reached[task],
            min(Status.read(task).step, self._steps[task]),
        )
        return self._reached[task] != before

    def progress(self) -> tuple[int, int]:
        """The time steps done, and in all."""
        return sum(self._reached.values()), sum(self._steps.values())

    def note(self, task: Path, outcome: Outcome) -> None:
        name = self.folder.task_name(task)
        if outcome.state == "done":
            self.unfinished.discard(task)
            self._any_done |= task != self.folder.trunk
        elif outcome.state != "stopped":
            self.tally.failures[name] = outcome.error
        elif outcome.error:
            self.tally.cut_short[name] = outcome.error
        if len(self.tally.failures) >= _FAILURES_BEFORE_GIVING_UP and not self._any_done:
            self.waiting.clear()
