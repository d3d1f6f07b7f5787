"""The task that a folder stands for."""

from pathlib import Path

from ipi_npi.store.task_folders import TaskRecord
from ipi_npi.tasks.branch import Branch
from ipi_npi.tasks.task import Task
from ipi_npi.tasks.trunk import Trunk


def open_task(folder: Path) -> Task:
    record = TaskRecord.read(folder)
    return (
        Trunk(folder, record.run)
        if record.index is None
        else Branch(folder, record.run, record.index, record.twin)
    )
