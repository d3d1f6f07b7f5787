"""Makes the task that a folder stands for."""

from pathlib import Path

from ipi_npi.store.task_folders import TaskRecord
from ipi_npi.tasks.branch import Branch
from ipi_npi.tasks.task import Task
from ipi_npi.tasks.trunk import Trunk


def open_task(folder: Path) -> Task:
    """Return the trunk, the branch or the twin in a folder, ready to run."""
    record = TaskRecord.read(folder)
    if record.index is None:
        return Trunk(folder, record.run)
    return Branch(folder, record.run, record.index, record.twin)
