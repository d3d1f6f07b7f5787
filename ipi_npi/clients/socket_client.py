"""The client's side of i-PI's socket protocol, with batches and with per-atom data on request."""

import base64
import json
import re
import socket
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import NPIError
from ipi_npi.clients.per_atom import ENERGIES, REQUEST, VIRIALS, WITHHELD

Evaluate = Callable[[Floats, Floats, bool], "Result"]
_HEADER_BYTES = 12


@dataclass
class Result:
    """One structure's results, in atomic units."""

    energy: float
    forces: Floats
    virial: Floats
    atom_energies: Floats | None = None
    atom_virials: Floats | None = None
    withheld: str = ""  # why the per-atom data that were asked for are not given


def connect(target: str | tuple[str, int], patience_seconds: float) -> socket.socket:
    """Connect to a unix socket's path or to (host, port), waiting for i-PI to open it."""
    deadline = time.monotonic() + patience_seconds
    while True:
        connection = socket.socket(socket.AF_UNIX if isinstance(target, str) else socket.AF_INET)
        try:
            connection.connect(target)
        except OSError as error:
            connection.close()
            if time.monotonic() > deadline:
                raise NPIError(f"no i-PI server answers at {target}: {error}") from error
            time.sleep(0.1)
            continue
        if not isinstance(target, str):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection


def _header(word: str) -> bytes:
    return word.ljust(_HEADER_BYTES).encode()


class Client:
    """Answers one i-PI server until it says EXIT or goes away."""

    def __init__(self, connection: socket.socket, evaluate: Evaluate) -> None:
        self._connection = connection
        self._stream = connection.makefile("rb")
        self._evaluate = evaluate
        self._batch_size = 1
        self._per_atom = False

    def serve(self) -> None:
        # Asking for INIT before every structure is how the per-atom flag reaches us.
        status, reply = "NEEDINIT", b""
        try:
            while (word := self._read(_HEADER_BYTES).decode(errors="replace").strip()) != "EXIT":
                if word == "STATUS":
                    self._connection.sendall(_header(status))
                elif word == "INIT":
                    self._read_parameters()
                    status = "READY"
                elif word == "POSDATA":
                    status, reply = "HAVEDATA", self._compute()
                elif word == "GETFORCE":
                    self._connection.sendall(reply)
                    status = "NEEDINIT"
                else:
                    raise NPIError(
                        f"i-PI sent the unknown message {word!r}; mode='shm' is not supported"
                    )
        except (EOFError, ConnectionError):
            return

    def _read(self, size: int) -> bytes:
        data = self._stream.read(size)
        if len(data) < size:
            raise EOFError
        return data

    def _read_int(self) -> int:
        return struct.unpack("i", self._read(4))[0]

    def _read_floats(self, *shape: int) -> Floats:
        return np.frombuffer(self._read(8 * int(np.prod(shape)))).reshape(shape)

    def _read_parameters(self) -> None:
        self._read_int()
        parameters = dict(
            re.findall(r"(\w+)\s*:\s*(\w+)", self._read(self._read_int()).decode(errors="replace"))
        )
        self._batch_size = int(parameters.get("batch_size", 1))
        self._per_atom = REQUEST in parameters

    def _compute(self) -> bytes:
        if self._batch_size > 1:
            natoms = self._read_int()
            cells = self._read_floats(self._batch_size, 2, 3, 3)
        else:
            cells = self._read_floats(1, 2, 3, 3)
            natoms = self._read_int()
        structures = self._read_floats(self._batch_size, natoms, 3)
        results: list[Result] = []
        for index, positions in enumerate(structures):
            # i-PI pads a short batch with copies of its last structure.
            repeated = index > 0 and np.array_equal(positions, structures[index - 1])
            if repeated and np.array_equal(cells[index], cells[index - 1]):
                results.append(results[-1])
            else:
                results.append(self._evaluate(cells[index, 0], positions, self._per_atom))
        return _reply(results, natoms)


def _reply(results: list[Result], natoms: int) -> bytes:
    parts = [_header("FORCEREADY"), np.array([result.energy for result in results]).tobytes()]
    parts += [struct.pack("i", natoms), *(result.forces.tobytes() for result in results)]
    parts += [result.virial.tobytes() for result in results]
    for result in results:
        extras = b""
        if result.atom_energies is not None and result.atom_virials is not None:
            arrays = {ENERGIES: result.atom_energies, VIRIALS: result.atom_virials}
            texts = {
                key: base64.b64encode(array.astype("<f8").tobytes()).decode()
                for key, array in arrays.items()
            }
            extras = json.dumps(texts).encode()
        elif result.withheld:
            extras = json.dumps({WITHHELD: result.withheld}).encode()
        parts += [struct.pack("i", len(extras)), extras]
    return b"".join(parts)
