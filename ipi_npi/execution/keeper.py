"""The process that looks after tasks: `python -m ipi_npi.execution.keeper`.

It reads a folder from each line of its input, runs that task in a forked child, tries again after a client's
fault, removes whatever the child left behind, and answers with one line. When its input ends, which is
also how it learns that its parent was killed, it stops the child at a checkpoint and exits.
"""

import contextlib
import json
import os
import select
import signal
import sys
import time
import traceback
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ipi_npi.base.errors import ClientError, NPIError
from ipi_npi.execution.launch import Outcome
from ipi_npi.execution.stopping import ExitFiles, StopSignals
from ipi_npi.forces.clients import kill_group
from ipi_npi.inputs.assembly import importing_from
from ipi_npi.plugin.registration import register
from ipi_npi.rings.regions import label_by_slab
from ipi_npi.store.files import locked
from ipi_npi.store.folder import LOG, Status
from ipi_npi.store.task_folders import TaskRecord
from ipi_npi.tasks.opening import open_task

_LOCK_PATIENCE_SECONDS = 30
_STOP_PATIENCE_SECONDS = 20


@dataclass
class _Attempt:
    state: str
    error: str = ""
    again: bool = False  # whether another try may succeed
    retries: int = 0


def _child(folder: Path, notes: int, signals: StopSignals) -> NoReturn:
    """It keeps the keeper's signal handlers."""

    def leave_note(**note: object) -> None:
        os.write(notes, (json.dumps(note) + "\n").encode())

    keeper = os.getppid()
    try:
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        log = os.open(LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
        os.dup2(log, 1)
        os.dup2(log, 2)
        with importing_from(Path(TaskRecord.read(folder).run.input_folder)):
            task = open_task(folder)
            finished = task.run(lambda: signals.received or os.getppid() != keeper, leave_note)
        leave_note(state="done" if finished else "stopped")
    except BaseException as error:
        with contextlib.suppress(OSError):
            traceback.print_exc()
        message = str(error) if isinstance(error, NPIError) else f"{type(error).__name__}: {error} (see {folder / LOG})"
        if isinstance(error, OSError):
            message = f"cannot write or read in {folder}: {error}. The last checkpoint is whole"
        leave_note(state="failed", error=message, again=isinstance(error, ClientError))
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(0)


class Keeper:
    def __init__(self, signals: StopSignals) -> None:
        self._signals = signals
        self._orphaned = False

    def run(self, folder: Path) -> Outcome:
        exit_files = ExitFiles([folder, folder.parent if folder.name == "trunk" else folder.parent.parent])
        try:
            with locked(folder, _LOCK_PATIENCE_SECONDS, f"{folder} is being run by another process"):
                outcome = self._attempt(folder, exit_files)
                tries = 1
                while outcome.again and tries <= outcome.retries:
                    outcome = self._attempt(folder, exit_files)
                    tries += 1
                if outcome.state == "failed":
                    outcome.error = (f"after {tries} tries, " if tries > 1 else "") + outcome.error
                    with contextlib.suppress(OSError):
                        replace(Status.read(folder), finished=False, error=outcome.error).write(folder)
        except (NPIError, OSError) as error:
            return Outcome("failed", str(error))
        return Outcome(outcome.state, outcome.error)

    def _attempt(self, folder: Path, exit_files: ExitFiles) -> _Attempt:
        notes_in, notes_out = os.pipe()
        child = os.fork()
        if child == 0:
            _child(folder, notes_out, self._signals)
        os.close(notes_out)
        text, asked_to_stop = self._listen(child, notes_in, exit_files)
        os.close(notes_in)
        exit_code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        outcome = _Attempt("failed", f"its process ended with exit code {exit_code}", again=True)
        for note in map(json.loads, text.splitlines()):
            if "group" in note:
                kill_group(note["group"])
            elif "socket" in note:
                Path(note["socket"]).unlink(missing_ok=True)
            else:
                outcome = replace(outcome, **note)
        if outcome.state != "failed":
            return _Attempt(outcome.state)
        return _Attempt("stopped") if asked_to_stop and outcome.again else outcome

    def _listen(self, child: int, notes: int, exit_files: ExitFiles) -> tuple[bytes, bool]:
        """Collect the child's notes until it ends, and pass on any request to stop."""
        text, deadline = b"", None
        while True:
            readable = select.select([notes] if self._orphaned else [notes, 0], [], [], 0.2)[0]
            self._orphaned |= 0 in readable
            if notes in readable:
                chunk = os.read(notes, 65536)
                if not chunk:
                    return text, deadline is not None
                text += chunk
            elif os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                return text, deadline is not None  # a process that the child forked still holds the pipe
            if deadline is None and (self._orphaned or self._signals.received or exit_files.appeared()):
                deadline = time.monotonic() + _STOP_PATIENCE_SECONDS
            if deadline:
                # Again and again, because Python drops a signal that arrives just after the fork.
                os.kill(child, signal.SIGKILL if time.monotonic() > deadline else signal.SIGTERM)


def main() -> None:
    register()
    # Numba takes half a second to start; every child inherits the result.
    label_by_slab(np.zeros(0), np.zeros((0, 2)), np.zeros(0, np.int64))
    with StopSignals() as signals, contextlib.suppress(BrokenPipeError):
        keeper = Keeper(signals)
        for line in sys.stdin:
            outcome = Outcome("stopped") if signals.received else keeper.run(Path(json.loads(line)))
            os.write(1, (json.dumps(asdict(outcome)) + "\n").encode())
    os._exit(0)


if __name__ == "__main__":
    main()
