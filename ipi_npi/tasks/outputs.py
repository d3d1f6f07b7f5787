"""The files that a trunk or a branch appends to. On resuming they are cut back to the checkpoint."""

import os
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import IO

from ipi.engine.outputs import CheckpointOutput
from ipi.engine.simulation import Simulation

from ipi_npi.store.damage import DamagedFileError


class Outputs:
    """i-PI's <output>, and any other stream given to `track`, in the current folder."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._outputs = []
        self._streams: list[IO[bytes] | IO[str]] = []
        system = simulation.syslist[0]
        for template in simulation.outtemplate:
            output = deepcopy(template)
            if simulation.outtemplate.prefix:
                output.filename = f"{simulation.outtemplate.prefix}.{output.filename}"
            if isinstance(output, CheckpointOutput):
                output.bind(simulation)
                output._continued = True  # overwrite, and leave no backups
            else:
                output.filename = (
                    f"{system.prefix}_{output.filename}" if system.prefix else output.filename
                )
                output.flush = 0  # i-PI would fsync every row
                output.bind(system, "a")
                self._streams += filter(
                    None, output.out if isinstance(output.out, list) else [output.out]
                )
            self._outputs.append(output)

    def track(self, name: str) -> IO[bytes]:
        stream = Path(name).open("ab")  # noqa: SIM115
        self._streams.append(stream)
        return stream

    def rewind(self, sizes: Mapping[str, int]) -> None:
        for stream in self._streams:
            size = sizes.get(stream.name, 0)
            if os.fstat(stream.fileno()).st_size < size:
                raise DamagedFileError(
                    Path(stream.name).resolve(), "it is shorter than its checkpoint says"
                )
            stream.truncate(size)

    def print_headers(self) -> None:
        for output in self._outputs:
            if not isinstance(output, CheckpointOutput):
                output.print_header()

    def strides(self) -> list[int]:
        return [output.stride for output in self._outputs]

    def write(self, step: int) -> None:
        self._simulation.step = step - 1  # i-PI writes before it counts the step
        for output in self._outputs:
            if isinstance(output, CheckpointOutput) and output.active():
                output.step = step // output.stride
                if not output.overwrite:
                    Path(f"{output.filename}_{output.step}").unlink(missing_ok=True)
            output.write()

    def flush(self) -> dict[str, int]:
        """Returns the size of each file."""
        for stream in self._streams:
            stream.flush()
        return {stream.name: os.fstat(stream.fileno()).st_size for stream in self._streams}

    def commit(self) -> None:
        """Put what was flushed on the disk."""
        for stream in self._streams:
            # By name, since i-PI's soft exit closes its streams.
            with Path(stream.name).open("ab") as file:
                os.fsync(file.fileno())
