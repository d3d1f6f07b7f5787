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
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ipi_npi.base.errors import ClientError, NPIError
from ipi_npi.clients.settings import kill_group
from ipi_npi.execution.launch import Outcome
from ipi_npi.execution.stopping import ExitFiles, StopSignals
from ipi_npi.inputs.assembly import importing_from
from ipi_npi.plugin.registration import register
from ipi_npi.rings.regions import label_by_slab
from ipi_npi.store.files import BusyError, locked
from ipi_npi.store.folder import LOG, Status
from ipi_npi.store.stale import is_stale
from ipi_npi.store.task_folders import TaskRecord
from ipi_npi.tasks.opening import open_task

_LOCK_PATIENCE_SECONDS = 30
_STOP_PATIENCE_SECONDS = 20  # or what the task asks for, if its steps are slow
_STALE_RETRIES = 2


@dataclass
class _Attempt:
    state: str
    error: str = ""
    again: bool = False  # whether another try may succeed
    retries: int = 0
    killed: bool = False


def _child(folder: Path, notes: int, signals: StopSignals) -> NoReturn:
    """It keeps the keeper's signal handlers."""

    def leave_note(**note: object) -> None:
        os.write(notes, (json.dumps(note) + "\n").encode())

    def should_stop() -> bool:
        return signals.received or os.getppid() != keeper

    keeper = os.getppid()
    try:
        os.chdir(folder)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        log = os.open(LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
        os.dup2(log, 1)
        os.dup2(log, 2)
        with importing_from(Path(TaskRecord.read(folder).run.input_folder)):
            task = open_task(folder)
            finished = task.run(should_stop, leave_note)
        leave_note(state="done" if finished else "stopped")
    except BaseException as error:
        with contextlib.suppress(OSError):
            traceback.print_exc()
        message = (
            str(error)
            if isinstance(error, NPIError)
            else f"{type(error).__name__}: {error} (see {folder / LOG})"
        )
        if isinstance(error, OSError):
            message = f"cannot write or read in {folder}: {error}. The last checkpoint is whole"
        if is_stale(error):
            leave_note(retries=_STALE_RETRIES)
        leave_note(
            state="failed", error=message, again=isinstance(error, ClientError) or is_stale(error)
        )
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(0)


class Keeper:
    def __init__(self, signals: StopSignals) -> None:
        self._signals = signals
        self._orphaned = False

    def run(self, folder: Path) -> Outcome:
        exit_files = ExitFiles(
            [folder, folder.parent if folder.name == "trunk" else folder.parent.parent]
        )

        def should_stop() -> bool:
            self._orphaned |= bool(select.select([0], [], [], 0)[0])
            return self._orphaned or self._signals.received or exit_files.appeared()

        try:
            with locked(
                folder,
                _LOCK_PATIENCE_SECONDS,
                f"{folder} is being run by another process",
                should_stop,
            ):
                return self._run_locked(folder, should_stop)
        except BusyError as error:
            return Outcome("stopped") if should_stop() else Outcome("interrupted", str(error))
        except (NPIError, OSError) as error:
            return Outcome("interrupted" if is_stale(error) else "failed", str(error))

    def _run_locked(self, folder: Path, should_stop: Callable[[], bool]) -> Outcome:
        with contextlib.suppress(OSError):
            for leftover in folder.glob(".*.partial"):
                leftover.unlink()
        outcome, tries = self._attempt(folder, should_stop), 1
        while outcome.again and tries <= outcome.retries and not should_stop():
            outcome, tries = self._attempt(folder, should_stop), tries + 1
        if outcome.state != "failed":
            return Outcome(outcome.state)
        if outcome.again and should_stop():
            status = replace(Status.of_checkpoint(folder), finished=False)
            status.write(folder)
            return Outcome(
                "stopped", f"could not finish a step, and goes on from step {status.step:,}"
            )
        error = (f"after {tries} tries, " if tries > 1 else "") + outcome.error
        with contextlib.suppress(OSError, NPIError):
            replace(Status.read(folder), finished=False, error=error).write(folder)
        return Outcome("interrupted" if outcome.killed else "failed", error)

    def _attempt(self, folder: Path, should_stop: Callable[[], bool]) -> _Attempt:
        notes_in, notes_out = os.pipe()
        child = os.fork()
        if child == 0:
            _child(folder, notes_out, self._signals)
        os.close(notes_out)
        notes = self._listen(child, notes_in, should_stop)
        os.close(notes_in)
        exit_code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        outcome = _Attempt("failed", f"its process ended with exit code {exit_code}", again=True)
        outcome.killed = exit_code in (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP)
        for note in map(json.loads, notes):
            if "group" in note:
                kill_group(note["group"])
            elif "socket" in note:
                Path(note["socket"]).unlink(missing_ok=True)
            else:
                outcome = replace(outcome, **note)
        return outcome if outcome.state == "failed" else _Attempt(outcome.state)

    def _listen(self, child: int, pipe: int, should_stop: Callable[[], bool]) -> list[bytes]:
        """Collect the child's notes until it ends, and pass on any request to stop."""
        notes: list[bytes] = []
        rest, asked_at, patience = b"", None, 0.0
        while True:
            if pipe in select.select([pipe] if self._orphaned else [pipe, 0], [], [], 0.2)[0]:
                if not (chunk := os.read(pipe, 65536)):
                    return notes
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    if (seconds := json.loads(line).get("patience")) is None:
                        notes.append(line)
                    else:
                        patience = max(patience, seconds)
            elif os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                return notes  # a process that the child forked still holds the pipe
            if should_stop():
                asked_at = asked_at or time.monotonic()
            if asked_at:
                is_late = time.monotonic() > asked_at + max(_STOP_PATIENCE_SECONDS, patience)
                # Again and again, because Python drops a signal that arrives just after the fork.
                os.kill(child, signal.SIGKILL if is_late else signal.SIGTERM)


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
