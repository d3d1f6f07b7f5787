"""The files that shape a run and are not copied into its folder."""

import contextlib
import hashlib
import os
from pathlib import Path

from ipi.engine.simulation import Simulation

from ipi_npi.plugin.supervision import client_of


def outside_files(simulation: Simulation, folder: Path, others: list[Path]) -> dict[str, str]:
    """Hashes of these and of the files that client commands name, so that an edited deck counts as a change."""
    names = [os.path.relpath(path, folder) for path in others]
    for field in simulation.fflist.values():
        words = client_of(field).words()[1:]
        names += [word for word in words if not word.endswith((".log", "log.lammps", ".out"))]
    hashes = {}
    for name in names:
        with contextlib.suppress(OSError):
            if (folder / name).is_file():
                with (folder / name).open("rb") as stream:
                    hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes
