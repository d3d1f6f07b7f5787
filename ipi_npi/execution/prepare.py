"""Writes a plan into a run folder."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ipi_npi.base.errors import InputError, Message, OptionName
from ipi_npi.inputs.plan import Plan
from ipi_npi.inputs.provenance.changes import refuse_changes
from ipi_npi.inputs.provenance.outside_files import without_outputs
from ipi_npi.store.files import LOCK, locked, write_atomic, write_json
from ipi_npi.store.folder import FILES, INPUT, MANIFEST, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.task_folders import TaskRecord, create_branch, create_task, update_task

_LOCK_PATIENCE_SECONDS = 1


@contextlib.contextmanager
def claimed(path: Path, marker: str) -> Iterator[None]:
    """Make a folder if need be, and hold its lock.

    Args:
        path: The folder of a run or a study.
        marker: The name of the file that shows the folder to be ours.

    Raises:
        InputError: If the path is a file, or a folder with files that are not ours.
        BusyError: If another run holds the lock.
    """
    if path.exists():
        if not path.is_dir():
            raise InputError(f"{path} exists and is not a folder")
        if _holds_foreign_files(path, marker):
            text = "{path} is not empty and has no {marker}; choose another folder with {out}"
            raise InputError(Message(text, path=path, marker=marker, out=OptionName("out")))
    path.mkdir(parents=True, exist_ok=True)
    with locked(path, _LOCK_PATIENCE_SECONDS, f"another run is using {path}"):
        yield


def _holds_foreign_files(folder: Path, marker: str) -> bool:
    is_empty = not any(folder.iterdir())
    if is_empty or (folder / marker).exists():
        return False
    # The lock file comes first, so it marks a folder whose set-up was cut short.
    was_cut_short = (folder / LOCK).exists() and not any(folder.glob("*.json"))
    return not was_cut_short


def prepare(folder: RunFolder, plan: Plan, fewest_branches: int = 1) -> Manifest:
    """Write a new run, or bring an earlier one up to date, and return its manifest.

    Args:
        folder: The run's folder, whose lock the caller holds.
        plan: The checked input.
        fewest_branches: The run gets at least this many branches, whatever the input says. It
            also keeps all that it has.

    Raises:
        InputError: If the folder holds a run that the plan does not merely extend.
    """
    manifest = plan.manifest
    branches = max(manifest.schedule.branches, fewest_branches)
    if folder.exists():
        earlier = folder.manifest()
        refuse_changes(folder, plan)
        branches = max(branches, earlier.schedule.branches)
        manifest = replace(
            earlier,
            schedule=plan.manifest.schedule,
            input_folder=plan.manifest.input_folder,
            outside_files=without_outputs(folder, plan.manifest.outside_files),
        )

    (folder.path / FILES).mkdir(exist_ok=True)
    for name, content in plan.attachments.contents.items():
        _write_if_changed(folder.path / name, content)
    _write_if_changed(folder.path / INPUT, plan.text.encode())
    return _write_tasks(folder, plan, manifest, branches)


def add_branches(folder: RunFolder, plan: Plan, branches: int) -> Manifest:
    """Raise a run's number of branches to `branches`, and return its new manifest.

    The folder must have been prepared from this plan, and still be locked.
    """
    return _write_tasks(folder, plan, folder.manifest(), branches)


def _write_tasks(folder: RunFolder, plan: Plan, manifest: Manifest, branches: int) -> Manifest:
    """Write run.json, make the folders that need no trunk, and update those that exist."""
    schedule = replace(manifest.schedule, branches=branches)
    manifest = replace(manifest, schedule=schedule)
    write_json(folder.path / MANIFEST, manifest.to_json())

    trunk_record = TaskRecord(index=None, twin=False, run=manifest)
    create_task(folder.path, folder.trunk, trunk_record, plan.start)
    # The user's files may give more branch points than there are branches, or fewer.
    for index, point in zip(range(branches), plan.given_points, strict=False):
        create_branch(folder.path, folder, manifest, index, point)

    for task, _ in folder.tasks(manifest):
        if task.exists():
            update_task(task, manifest, plan.text.encode())
    return manifest


def _write_if_changed(path: Path, content: bytes) -> None:
    if path.exists() and path.read_bytes() == content:
        return
    write_atomic(path, content)
