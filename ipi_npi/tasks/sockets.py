"""Gives each trunk and branch sockets of its own."""

import hashlib
import os
import re
import socket
from collections.abc import Callable, Mapping
from pathlib import Path

from ipi.engine.forcefields import FFSocket

from ipi_npi.base.errors import ClientError
from ipi_npi.clients.options import START_VARIABLE
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.plugin.supervision import SupervisedSocket, supervise
from ipi_npi.store.folder import START


def start_socket(
    field: FFSocket,
    task: Path,
    input_folder: Path,
    leave_note: Callable[..., None],
    should_stop: Callable[[], bool],
    environment: Mapping[str, str] | None = None,
) -> None:
    """Start a socket force field. `leave_note` hears of each process and file that must not outlive the task."""
    if not isinstance(field.socket, SupervisedSocket):
        supervise(
            field, ClientSettings(count=0, timeout=field.socket.timeout or ClientSettings.timeout)
        )
    server = field.socket
    server.log_folder = task
    server.working_folder = input_folder if input_folder.is_dir() else task
    server.environment = {
        **(environment or {}),
        START_VARIABLE: str(task / START) if (task / START).exists() else "",
    }
    server.should_stop = should_stop
    leave_note(
        patience=server.settings.timeout
    )  # after a request to stop, the socket knows best how long to wait
    server.on_spawn = lambda pid: leave_note(group=pid)
    if server.settings.count and server.mode == "inet":
        server.port = 0  # the system picks a free one
    elif server.settings.count:
        identity = hashlib.sha256(f"{os.getuid()} {task} {field.name}".encode()).hexdigest()[:16]
        server.address = f"{re.sub(r'[^A-Za-z0-9]', '', server.address)[:12]}-{identity}"
    path = Path(server.sockets_prefix + server.address)
    # We hold the task's lock, so a file at its own address is left from a killed run.
    if server.mode != "inet" and path.is_socket() and (server.settings.count or not _answers(path)):
        path.unlink()
    try:
        field.start()
    except (RuntimeError, OSError) as error:
        raise ClientError(
            f"the socket of force field {field.name!r} cannot be opened: {error}"
        ) from error
    if server.mode != "inet":
        leave_note(socket=str(path))


def _answers(path: Path) -> bool:
    # A datagram probe tells a live listener from a dead file without entering its queue of clients.
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(str(path))
        except OSError as error:
            return not isinstance(error, ConnectionRefusedError)
    return True
