"""The folder of a trunk or a branch, which holds all that its task needs."""

import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import InputError
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.files import (
    exists,
    locked,
    read_bytes,
    read_json,
    write_arrays,
    write_atomic,
    write_json,
)
from ipi_npi.store.folder import FILES, INPUT, START, TASK, TRUNK, TWINS, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.stale import retry_stale

_LOCK_PATIENCE_SECONDS = 30


@dataclass(frozen=True)
class TaskRecord:
    """The content of task.json.

    Attributes:
        index: The number of the branch, or None for the trunk.
        twin: Whether the task is that branch's unperturbed twin.
        run: A copy of the run's manifest.
    """

    index: int | None
    twin: bool
    run: Manifest

    @classmethod
    def read(cls, task: Path) -> "TaskRecord":
        """Return a task's record. The folder's name and run.json stand in for a damaged one."""
        record = cls.stored(task)
        if record is not None:
            return record
        if task.name != TRUNK and not task.name.isdecimal():
            raise DamagedFileError(task / TASK)
        manifest = RunFolder(run_folder_of(task)).manifest()
        if task.name == TRUNK:
            return cls(index=None, twin=False, run=manifest)
        return cls(index=int(task.name), twin=task.parent.name == TWINS, run=manifest)

    @classmethod
    def stored(cls, task: Path) -> "TaskRecord | None":
        """Return what task.json holds, or None if it is missing or damaged."""
        try:
            data = read_json(task / TASK)
            return cls(data["index"], data["twin"], Manifest.from_json(data["run"]))
        except (FileNotFoundError, DamagedFileError, InputError):
            return None
        except (KeyError, TypeError, AttributeError):  # JSON, but not that of a record
            return None

    def write(self, task: Path) -> None:
        """Replace the record in a task's folder with this one."""
        write_json(task / TASK, {"index": self.index, "twin": self.twin, "run": self.run.to_json()})


def run_folder_of(task: Path) -> Path:
    """Return the folder of the run that a task belongs to."""
    if task.name == TRUNK:
        return task.parent
    return task.parent.parent


def update_task(task: Path, manifest: Manifest, text: bytes) -> None:
    """Give a task the run's present manifest and input text, unless it has both already.

    Raises:
        BusyError: If it needs them, but another process is running it.
    """
    record = TaskRecord.stored(task)
    has_manifest = record is not None and record.run == manifest
    if has_manifest and exists(task / INPUT) and read_bytes(task / INPUT) == text:
        return
    with locked(task, _LOCK_PATIENCE_SECONDS, f"{task} is being run by another process"):
        write_atomic(task / INPUT, text)
        if record is None:
            record = TaskRecord.read(task)
        replace(record, run=manifest).write(task)


def create_branch(
    source: Path, folder: RunFolder, manifest: Manifest, index: int, start: Arrays
) -> None:
    """Make the folder of a branch, and of its twin if it has one, as `create_task` does."""
    for task in folder.pair(manifest, index):
        is_twin = task == folder.twin(index)
        create_task(source, task, TaskRecord(index, is_twin, manifest), start)


@retry_stale
def create_task(source: Path, task: Path, record: TaskRecord, start: Arrays) -> None:
    """Make a task's folder, unless it exists. It appears whole or not at all.

    Args:
        source: A folder that holds the input and the files that it names.
        task: The folder to make.
        record: The content of its task.json.
        start: The state from which the task starts.
    """
    if task.exists():
        return
    partial = task.with_name(f".{task.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    shutil.copytree(source / FILES, partial / FILES, copy_function=_link_or_copy)
    write_atomic(partial / INPUT, (source / INPUT).read_bytes())
    record.write(partial)
    write_arrays(partial / START, start)
    partial.rename(task)


def _link_or_copy(source: str, target: str) -> None:
    """Save space with a hard link, where the file system has them."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
