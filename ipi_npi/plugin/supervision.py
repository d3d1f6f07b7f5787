"""Starts, watches and stops the clients of a socket. Left alone, i-PI waits for ever on one that fails."""

import contextlib
import math
import os
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path

from ipi.engine.forcefields import FFSocket, ForceField, ForceRequest
from ipi.engine.simulation import Simulation
from ipi.interfaces.sockets import Driver, InterfaceSocket, Status

from ipi_npi.base.errors import ClientError, InputError
from ipi_npi.clients.settings import ClientSettings, find_program, kill_group, search_path
from ipi_npi.plugin.views import with_members

_WATCH_SECONDS = 0.1
_IDLE_POLL_SECONDS = 0.01
_GRACE_SECONDS = 2.0
_STOP_PATIENCE_SECONDS = 15.0
_LOG_TAIL_BYTES = 2000


class SupervisedSocket(InterfaceSocket):
    """i-PI's socket server with a watchdog. After a fault, `fault` is set and i-PI's wait for forces ends."""

    def __init__(self, plain: InterfaceSocket, name: str, settings: ClientSettings) -> None:
        for attribute, value in vars(plain).items():
            setattr(self, attribute, value)
        self.name = name
        self.settings = settings
        self.log_folder = self.working_folder = Path.cwd()
        self.environment: dict[str, str] = {}
        self.on_spawn: Callable[[int], None] = lambda pid: None
        self.should_stop: Callable[[], bool] = lambda: False
        self.fault: ClientError | None = None
        self._processes: list[tuple[subprocess.Popen[bytes], Path]] = []
        self._closing = threading.Event()
        self._polling = threading.RLock()

    def open(self) -> None:
        super().open()
        if self.mode == "inet":
            self.port = self.server.getsockname()[1]
        try:
            for index in range(self.settings.count):
                self._spawn(index)
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._watch, daemon=True).start()

    def _spawn(self, index: int) -> None:
        program, *arguments = self.settings.words()
        # Splitting comes first, so that a folder with spaces stays one argument.
        for key, text in (
            ("{address}", self.address),
            ("{port}", self.port),
            ("{dir}", self.log_folder),
        ):
            arguments = [argument.replace(key, str(text)) for argument in arguments]
        safe_name = "".join(letter if letter.isalnum() else "_" for letter in self.name)
        log = self.log_folder / f"client-{safe_name}-{index}.log"
        with log.open("ab") as stream:
            try:
                process = subprocess.Popen(
                    [*find_program(program, self.working_folder), *arguments],
                    cwd=self.working_folder,
                    env=os.environ | self.environment | {"PATH": search_path()},
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=stream,
                    process_group=0,
                )
            except OSError as error:
                raise InputError(
                    f"the <client> program {program!r} could not be started: {error}"
                ) from error
        self._processes.append((process, log))
        self.on_spawn(process.pid)

    def poll(self) -> None:
        if self.fault:
            return
        try:
            with self._polling:
                super().poll()
        except Exception as error:  # it would end the polling thread in silence
            self._fail(f"sent an answer that i-PI cannot use ({type(error).__name__} {error})")

    def dispatch_free_client(self, fc: Driver, *arguments: object) -> bool:
        # A client that wants INIT before every structure would cost i-PI two more round trips to ask what it knows.
        is_next = len(self.prlist) == 1 or (self.prlist and self.batch_size > 1)
        if (
            is_next
            and len(self.clients) == 1
            and fc.lastreq is not None
            and fc.status == Status.Up | Status.NeedsInit
        ):
            fc.initialize(self.prlist[0]["id"], self.prlist[0]["pars"])
            if fc.status & Status.Up:
                fc.status = Status.Up | Status.Ready
            return super().dispatch_free_client(fc, "any")
        return super().dispatch_free_client(fc, *arguments)

    def polled_here(self, field: FFSocket) -> contextlib.AbstractContextManager[bool]:
        """A context in which only the calling thread polls, so that no batch leaves half filled."""
        field.latency = max(field.latency, _IDLE_POLL_SECONDS)
        return self._polling

    def complete(self, requests: list[ForceRequest]) -> None:
        """Poll until the requests are answered."""
        while any(request["status"] != "Done" for request in requests):
            if self.fault:
                raise self.fault
            self.poll()

    def _watch(self) -> None:
        asked_at, waiting_since, waited, slowest = math.inf, 0.0, 0.0, 0.0
        while not self._closing.wait(_WATCH_SECONDS):
            if self.should_stop():
                asked_at = min(asked_at, time.time())
            for process, log in self._processes:
                if process.poll() is not None and not self._closing.is_set():
                    self._fail(f"ended with exit code {process.returncode}", log)
            requests = list(self.requests)
            if any(request["status"] != "Done" for request in requests):
                latest = max(
                    max(request["t_queued"], request["t_finished"]) for request in requests
                )
                if time.time() - latest > self.settings.timeout:
                    what = "did not answer" if self.clients else "did not connect"
                    self._fail(
                        f"{what} within {self.settings.timeout:g} s (the timeout of <client>)"
                    )
                if self.clients and latest != waiting_since:
                    slowest, waiting_since = max(slowest, waited), latest
                waited = time.time() - latest if self.clients else 0.0
                # After a request to stop, a step is worth finishing only while answers keep coming.
                patience = max(_STOP_PATIENCE_SECONDS, 3 * slowest) if self.clients else 0.0
                if time.time() - max(latest, asked_at) > patience:
                    self._fail("did not answer after the request to stop")
            if self.fault:
                self._release_waiters()

    def _fail(self, what: str, log: Path | None = None) -> None:
        if self.fault or self._closing.is_set():
            return
        message = f"the client of force field {self.name!r} {what}"
        log = log or (self._processes[0][1] if self._processes else None)
        if log:
            with contextlib.suppress(OSError), log.open("rb") as stream:
                stream.seek(max(0, log.stat().st_size - _LOG_TAIL_BYTES))
                message += (
                    f". Its log, {log}, ends:\n{stream.read().decode(errors='replace').strip()}"
                )
        self.fault = ClientError(message)

    def abandon(self) -> None:
        """End the clients now. To stop a force field, i-PI would wait for the answer that they are working on."""
        self._fail("was interrupted")
        self._release_waiters()

    def _release_waiters(self) -> None:
        for process, _ in self._processes:
            kill_group(process.pid)
        for client in list(self.clients):
            with contextlib.suppress(OSError):
                socket.socket.shutdown(client, socket.SHUT_RDWR)
        for request in list(self.requests):
            request["status"] = "Exit"
            request._event_done.set()

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        super().close()
        deadline = time.monotonic() + _GRACE_SECONDS
        for process, _ in self._processes:
            # Exit codes mean nothing here: stock lmp ends a good run with an error.
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
            kill_group(process.pid)
            process.wait()


def supervise(field: FFSocket, settings: ClientSettings) -> None:
    """Put a socket force field under supervision."""
    field.socket = SupervisedSocket(field.socket, field.name, settings)


def first_fault(simulation: Simulation) -> ClientError | None:
    faults = (
        getattr(getattr(field, "socket", None), "fault", None)
        for field in with_members(simulation.fflist.values())
    )
    return next((fault for fault in faults if fault), None)


def client_of(field: ForceField) -> ClientSettings:
    """Its count is 0 if the user starts the clients, or if the field has no socket."""
    return getattr(getattr(field, "socket", None), "settings", None) or ClientSettings(count=0)
