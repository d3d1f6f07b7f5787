"""Starts a force field of any kind, for a task or for a trial."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ipi.engine.forcefields import ForceField

from ipi_npi.tasks.sockets import start_socket


def start_field(
    field: ForceField,
    task: Path,
    input_folder: Path,
    leave_note: Callable[..., None],
    should_stop: Callable[[], bool],
    environment: Mapping[str, str] | None = None,
) -> None:
    """Start one of the bound `fields_in_use`, where a committee follows its members.

    `start_socket` explains the arguments.
    """
    if hasattr(field, "socket"):
        start_socket(field, task, input_folder, leave_note, should_stop, environment)
    elif hasattr(field, "fflist"):
        # A committee's own `start` would start its members a second time.
        ForceField.start(field)
    else:
        field.start()
