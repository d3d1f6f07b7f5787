"""The layout of a run folder. docs/outputs.md describes its files."""

from dataclasses import asdict, dataclass
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.store.files import is_locked, read_json, write_json
from ipi_npi.store.manifest import FORMAT, Manifest

MANIFEST = "run.json"
STUDY = "study.json"
INPUT = "input.xml"
FILES = "files"
TASK = "task.json"
START = "start.npz"
CHECKPOINT = "checkpoint.npz"
STATUS = "status.json"
SAMPLES = "samples.f64"
LOG = "log.txt"


@dataclass
class Status:
    """How far a trunk or a branch is. Progress only: resuming goes by the checkpoint."""

    step: int = 0
    finished: bool = False
    error: str = ""
    integrator: str = ""
    missing_per_atom: str = ""

    @classmethod
    def read(cls, task: Path) -> "Status":
        try:
            return cls(**read_json(task / STATUS))
        except FileNotFoundError:
            return cls()

    def write(self, task: Path) -> None:
        write_json(task / STATUS, asdict(self), durable=self.finished or bool(self.error))

    def reached(self, steps: int) -> bool:
        return self.finished and self.step >= steps


@dataclass(frozen=True)
class TaskProgress:
    name: str
    state: str  # waiting, ready, running, stopped, failed or done
    step: int
    steps: int
    error: str


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.trunk = self.path / "trunk"

    def exists(self) -> bool:
        return (self.path / MANIFEST).is_file()

    def manifest(self) -> Manifest:
        if not self.exists():
            raise InputError(f"{self.path} is not a run folder: it has no {MANIFEST}")
        try:
            return Manifest.from_json(read_json(self.path / MANIFEST))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{self.path / MANIFEST} is damaged: {error}") from error

    def branch(self, index: int) -> Path:
        return self.path / "branches" / f"{index:04d}"

    def twin(self, index: int) -> Path:
        return self.path / "twins" / f"{index:04d}"

    def pair(self, manifest: Manifest, index: int) -> list[Path]:
        """A branch, and its twin if it has one."""
        return [self.branch(index), self.twin(index)] if manifest.twins else [self.branch(index)]

    def tasks(self, manifest: Manifest) -> list[tuple[Path, int]]:
        """The folder and the number of steps of the trunk, and of each branch and twin."""
        schedule = manifest.schedule
        pairs = (self.pair(manifest, index) for index in range(schedule.branches))
        return [(self.trunk, schedule.trunk_steps), *((task, schedule.duration) for pair in pairs for task in pair)]

    def task_name(self, task: Path) -> str:
        return str(task.relative_to(self.path))

    def progress(self) -> list[TaskProgress]:
        report = []
        for task, steps in self.tasks(self.manifest()):
            status = Status.read(task)
            if status.reached(steps):
                state = "done"
            elif is_locked(task):
                state = "running"
            elif status.error:
                state = "failed"
            else:
                state = "stopped" if status.step else "ready" if task.exists() else "waiting"
            report.append(TaskProgress(self.task_name(task), state, status.step, steps, status.error))
        return report


class StudyFolder:
    """Holds a run folder for each number of beads."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def exists(self) -> bool:
        return (self.path / STUDY).is_file()

    def run(self, nbeads: int) -> RunFolder:
        return RunFolder(self.path / f"beads-{nbeads:04d}")

    def runs(self) -> dict[int, RunFolder]:
        return {nbeads: self.run(nbeads) for nbeads in (read_json(self.path / STUDY)["beads"] if self.exists() else [])}

    def add(self, beads: list[int]) -> None:
        write_json(self.path / STUDY, {"format": FORMAT, "beads": sorted({*beads, *self.runs()})})
