"""Notes what cannot be asked of a client: which files it writes, and which atoms it leaves without a force."""

import contextlib
import threading
import time
from pathlib import Path

import numpy as np
from ipi.engine.forcefields import ForceField, ForceRequest
from ipi.engine.simulation import Simulation

from ipi_npi.base.arrays import Mask
from ipi_npi.base.errors import InputError
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.inputs.provenance.outside_files import named_files
from ipi_npi.plugin.field import ModelField
from ipi_npi.store.client_record import ClientRecord
from ipi_npi.store.manifest import Manifest

_LONGEST_PAUSE_SECONDS = 60.0


def needs_virial(simulation: Simulation) -> bool:
    return getattr(simulation.syslist[0].motion, "enstype", "") in ("npt", "nst", "scnpt")


class ClientWatch:
    """Make it before the clients start, and call `look` once they have ended."""

    def __init__(self, simulation: Simulation, task: Path, manifest: Manifest) -> None:
        self._simulation, self._task, self._manifest = simulation, task, manifest
        self._folder = Path(manifest.input_folder)
        self._stamps = self._stamp_files()
        self._felt: dict[str, Mask] = {}
        self._lock = threading.Lock()
        self._started = self._next_look = time.monotonic()
        self._needs_virial = needs_virial(simulation)
        fields = list(fields_in_use(simulation))
        # One of several components may well act on a few atoms only.
        self._is_whole = len(fields) == 1
        for field in fields:
            if not isinstance(field, ModelField):
                self._listen_to(field)

    def _listen_to(self, field: ForceField) -> None:
        release = field.release

        def release_and_note(request: ForceRequest, lock: bool = True) -> None:
            is_done = request["status"] == "Done"
            if is_done:
                self._note(field, request)
            release(request, lock)
            if is_done and self._needs_virial and np.isnan(request["result"][2]).all():
                raise InputError(
                    f"the barostat needs a virial, but force field {field.name!r} gives none. An ASE calculator must "
                    "have the property `stress`; otherwise keep the volume constant"
                )

        field.release = release_and_note

    def _note(self, field: ForceField, request: ForceRequest) -> None:
        felt = self._felt.get(field.name)
        if hasattr(field, "socket") and (felt is None or not felt.all()):
            now = np.asarray(np.reshape(request["result"][1], (-1, 3)).any(axis=1))
            self._felt[field.name] = now if felt is None else felt | now
        # A task that is killed has no last look.
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + min(
                time.monotonic() - self._started, _LONGEST_PAUSE_SECONDS
            )
            self.look()

    def _stamp_files(self) -> dict[str, tuple[int, int]]:
        found, stamps = named_files(self._simulation, self._folder), {}
        for name in found.loose - found.inputs:
            with contextlib.suppress(OSError):
                status = (self._folder / name).stat()
                stamps[name] = status.st_mtime_ns, status.st_size
        return stamps

    def look(self) -> None:
        with self._lock:
            earlier, stamps = ClientRecord.read(self._task), self._stamp_files()
            changed = {
                name
                for name in {*stamps, *self._stamps}
                if stamps.get(name) != self._stamps.get(name)
            }
            record = ClientRecord(sorted({*earlier.written, *changed}), dict(earlier.warnings))
            for name in changed & self._manifest.outside_files.keys():
                record.warnings[f"file {name}"] = (
                    f"The file {name} changed during the run, and is taken for an output of a force field. If it is "
                    "an input, the results mix two models."
                )
            for name, felt in list(self._felt.items()):
                record.warnings.pop(f"forces {name}", None)
                if self._is_whole and not felt.all():
                    record.warnings[f"forces {name}"] = (
                        f"{(~felt).sum()} of {len(felt)} atoms got no force at all from the client of {name!r}, atom "
                        f"{felt.argmin()} (from 0) being the first. Unless they are meant to be free or held, "
                        "the client has "
                        "fewer atoms than i-PI, or has lost some."
                    )
            if record != earlier:
                record.write(self._task)
