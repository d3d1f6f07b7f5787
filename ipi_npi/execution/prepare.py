"""Writes a plan into a run folder."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.plan import Plan
from ipi_npi.inputs.provenance.changes import refuse_changes
from ipi_npi.inputs.provenance.outside_files import without_outputs
from ipi_npi.store.files import locked, write_atomic, write_json
from ipi_npi.store.folder import FILES, INPUT, MANIFEST, RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.task_folders import TaskRecord, create_branch, create_task, update_task


@contextlib.contextmanager
def claimed(path: Path, marker: str) -> Iterator[None]:
    """Make a folder and hold its lock, unless it has files that are not a run's."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} exists and is not a folder")
    # The lock file comes first, so it marks a folder whose set-up was cut short.
    if path.exists() and any(path.iterdir()) and not (path / marker).exists():
        started = (path / ".lock").exists() and not any(path.glob("*.json"))
        if not started:
            raise InputError(
                f"{path} is not empty and has no {marker}; choose another folder with --out"
            )
    path.mkdir(parents=True, exist_ok=True)
    with locked(path, 1, f"another run is using {path}"):
        yield


def prepare(folder: RunFolder, plan: Plan, fewest_branches: int = 1) -> Manifest:
    """The caller holds the folder's lock. The branches that a folder has beyond its input's stay."""
    manifest = plan.manifest
    branches = max(manifest.schedule.branches, fewest_branches)
    if folder.exists():
        earlier = folder.manifest()
        refuse_changes(folder, plan)
        branches = max(branches, earlier.schedule.branches)
        files = without_outputs(folder, manifest.outside_files)
        manifest = replace(
            earlier,
            schedule=manifest.schedule,
            input_folder=manifest.input_folder,
            outside_files=files,
        )
    (folder.path / FILES).mkdir(exist_ok=True)
    for name, content in plan.attachments.contents.items():
        _write_if_changed(folder.path / name, content)
    _write_if_changed(folder.path / INPUT, plan.text.encode())
    return _write_tasks(folder, plan, manifest, branches)


def add_branches(folder: RunFolder, plan: Plan, branches: int) -> Manifest:
    """To a folder that was prepared from this plan, and is still locked."""
    return _write_tasks(folder, plan, folder.manifest(), branches)


def _write_tasks(folder: RunFolder, plan: Plan, manifest: Manifest, branches: int) -> Manifest:
    manifest = replace(manifest, schedule=replace(manifest.schedule, branches=branches))
    write_json(folder.path / MANIFEST, manifest.to_json())
    create_task(folder.path, folder.trunk, TaskRecord(None, False, manifest), plan.start)
    for index, point in zip(range(manifest.schedule.branches), plan.given_points, strict=False):
        create_branch(folder.path, folder, manifest, index, point)
    for task, _ in folder.tasks(manifest):
        if task.exists():
            update_task(task, manifest, plan.text.encode())
    return manifest


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.exists() and path.read_bytes() == content):
        write_atomic(path, content)
