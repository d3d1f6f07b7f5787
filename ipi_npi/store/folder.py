"""The layout of a run folder. docs/outputs.md describes its files."""

import contextlib
from dataclasses import asdict, dataclass
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.files import exists, is_locked, read_arrays, read_json, size_of, write_json
from ipi_npi.store.manifest import FORMAT, Manifest
from ipi_npi.store.rows import Layout
from ipi_npi.store.stale import retry_stale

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
        """A file that is missing or damaged gives way to the checkpoint."""
        with contextlib.suppress(OSError, DamagedFileError):
            data, blank = read_json(task / STATUS), asdict(cls())
            is_whole = isinstance(data, dict) and all(
                type(data.get(key)) is type(blank[key]) for key in blank
            )
            if is_whole and data["step"] >= 0:
                return cls(**{key: data[key] for key in blank})
        return cls.of_checkpoint(task)

    @classmethod
    def of_checkpoint(cls, task: Path) -> "Status":
        """Where the task would go on. All up to there is finished, so `reached` goes by the step."""
        try:
            saved = read_arrays(task / CHECKPOINT)
            return cls(
                int(saved["step"]),
                True,
                "",
                str(saved.get("integrator", "")),
                str(saved["missing_per_atom"]),
            )
        except (OSError, DamagedFileError, KeyError):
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

    @retry_stale
    def exists(self) -> bool:
        return (self.path / MANIFEST).is_file()

    def manifest(self) -> Manifest:
        if not self.exists():
            raise InputError(f"{self.path} is not a run folder: it has no {MANIFEST}")
        path = self.path / MANIFEST
        data = read_json(path)
        try:
            return Manifest.from_json({**data, "format": data["format"]})
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                str(DamagedFileError(path, f"{type(error).__name__}: {error}"))
            ) from error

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
        return [
            (self.trunk, schedule.trunk_steps),
            *((task, schedule.duration) for pair in pairs for task in pair),
        ]

    def task_name(self, task: Path) -> str:
        return str(task.relative_to(self.path))

    def is_done(self, task: Path, manifest: Manifest, status: Status) -> bool:
        """A branch that has lost rows is not, whatever its status says."""
        schedule = manifest.schedule
        if task == self.trunk:
            return status.reached(schedule.trunk_steps)
        whole = schedule.rows * Layout(manifest.layout).row_bytes
        return status.reached(schedule.duration) and size_of(task / SAMPLES) >= whole

    def progress(self) -> list[TaskProgress]:
        report, manifest = [], self.manifest()
        for task, steps in self.tasks(manifest):
            status = Status.read(task)
            if self.is_done(task, manifest, status):
                state = "done"
            elif is_locked(task):
                state = "running"
            elif status.error:
                state = "failed"
            else:
                state = "stopped" if status.step else "ready" if exists(task) else "waiting"
            report.append(
                TaskProgress(self.task_name(task), state, status.step, steps, status.error)
            )
        return report


class StudyFolder:
    """Holds a run folder for each number of beads."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def exists(self) -> bool:
        return exists(self.path / STUDY) or (
            not exists(self.path / MANIFEST) and bool(self._started())
        )

    @retry_stale
    def _started(self) -> list[int]:
        numbers = (
            path.parent.name.removeprefix("beads-")
            for path in self.path.glob(f"beads-*/{MANIFEST}")
        )
        return sorted(
            int(text) for text in numbers if text.isdecimal() and text == f"{int(text):04d}"
        )

    def _beads(self) -> list[int]:
        """A list that is missing or damaged gives way to the folders."""
        with contextlib.suppress(OSError, DamagedFileError, KeyError, TypeError):
            beads = read_json(self.path / STUDY)["beads"]
            if beads and all(type(nbeads) is int and nbeads > 0 for nbeads in beads):
                return list(beads)
        return self._started()

    def run(self, nbeads: int) -> RunFolder:
        return RunFolder(self.path / f"beads-{nbeads:04d}")

    def runs(self) -> dict[int, RunFolder]:
        return {nbeads: self.run(nbeads) for nbeads in (self._beads() if self.exists() else [])}

    def add(self, beads: list[int]) -> None:
        write_json(self.path / STUDY, {"format": FORMAT, "beads": sorted({*beads, *self.runs()})})
