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
from ipi_npi.store.folder import FILES, INPUT, START, TASK, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.stale import retry_stale

_PATIENCE_SECONDS = 30


@dataclass(frozen=True)
class TaskRecord:
    """The content of task.json."""

    index: int | None  # None for the trunk
    twin: bool
    run: Manifest

    @classmethod
    def read(cls, task: Path) -> "TaskRecord":
        """A file that is missing or damaged gives way to the folder's name and run.json."""
        if record := cls.stored(task):
            return record
        if task.name == "trunk":
            return cls(None, False, RunFolder(task.parent).manifest())
        if not task.name.isdecimal():
            raise DamagedFileError(task / TASK)
        return cls(
            int(task.name), task.parent.name == "twins", RunFolder(task.parent.parent).manifest()
        )

    @classmethod
    def stored(cls, task: Path) -> "TaskRecord | None":
        try:
            data = read_json(task / TASK)
            return cls(data["index"], data["twin"], Manifest.from_json(data["run"]))
        except (
            FileNotFoundError,
            DamagedFileError,
            InputError,
            KeyError,
            TypeError,
            AttributeError,
        ):
            return None

    def write(self, task: Path) -> None:
        write_json(task / TASK, {"index": self.index, "twin": self.twin, "run": self.run.to_json()})


def update_task(task: Path, manifest: Manifest, text: bytes) -> None:
    record = TaskRecord.stored(task)
    if not (
        record
        and record.run == manifest
        and exists(task / INPUT)
        and read_bytes(task / INPUT) == text
    ):
        with locked(task, _PATIENCE_SECONDS, f"{task} is being run by another process"):
            write_atomic(task / INPUT, text)
            replace(record or TaskRecord.read(task), run=manifest).write(task)


def create_branch(
    source: Path, folder: RunFolder, manifest: Manifest, index: int, start: Arrays
) -> None:
    for task in folder.pair(manifest, index):
        create_task(source, task, TaskRecord(index, task != folder.branch(index), manifest), start)


@retry_stale
def create_task(source: Path, task: Path, record: TaskRecord, start: Arrays) -> None:
    """Make a self-contained folder with the input that `source` holds. It appears whole or not at all."""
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
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
