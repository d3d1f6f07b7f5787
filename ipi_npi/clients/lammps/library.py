"""Starts LAMMPS as a library, and knows its conventions: units, image flags and messages."""

import contextlib
import ctypes
import re
import tempfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import NPIError
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT, KCAL_PER_MOL
from ipi_npi.clients.launchers import hidden_launcher

if TYPE_CHECKING:
    from lammps import lammps as Lammps


class Units(NamedTuple):
    """The energy and the length of a LAMMPS unit style, in atomic units."""

    energy: float
    length: float


UNITS = {
    "real": Units(KCAL_PER_MOL, ANGSTROM),
    "metal": Units(ELECTRONVOLT, ANGSTROM),
    "electron": Units(1.0, 1.0),
}
_MPI_LIBRARIES = ("libmpi.so.12", "libmpi.12.dylib")


def start_lammps() -> "Lammps":
    """Return a new LAMMPS instance of one process, which prints and logs nothing."""
    # The wheel of LAMMPS does not find the library in the wheel of MPI by itself.
    with contextlib.suppress(metadata.PackageNotFoundError):
        for file in metadata.files("mpich") or []:
            if file.name in _MPI_LIBRARIES:
                ctypes.CDLL(str(file.locate()), ctypes.RTLD_GLOBAL)
    try:
        with hidden_launcher():
            import lammps

            return lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    except (ImportError, OSError) as error:
        raise NPIError(
            f"LAMMPS could not be loaded ({error}); try: pip install 'lammps[mpi]'"
        ) from error


@contextlib.contextmanager
def in_scratch_folder() -> Iterator[None]:
    """Work in a temporary folder, since LAMMPS mangles a path with letters outside ASCII."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


def info(lmp: "Lammps", topic: str) -> str:
    """Return what LAMMPS's `info` command prints about a topic, such as "fixes"."""
    with in_scratch_folder():
        lmp.command(f"info {topic} out overwrite info.txt")
        return Path("info.txt").read_text()


def complaint(error: Exception) -> str:
    """Return the message of an error of LAMMPS in one line, without its echo of the input."""
    if isinstance(error, UnicodeDecodeError):
        return "the line has letters outside ASCII, which LAMMPS cannot read"
    message = re.sub(r"^ERROR[^:]*: ", "", str(error))
    message = message.partition("Last input line")[0]
    return " ".join(message.split())


def image_bits(lmp: "Lammps") -> int:
    """Return how many bits each of an atom's three image flags has in their shared integer."""
    has_32_bits = lmp.extract_setting("imageint") == 4
    return 10 if has_32_bits else 21


def pack_images(images: Floats, bits: int) -> Ints:
    """Pack whole numbers of cell vectors, (atoms, 3), into one integer for each atom."""
    flags = (images.astype(np.int64) + 2 ** (bits - 1)) % 2**bits
    return flags @ 2 ** (bits * np.arange(3))


def unpack_images(packed: Ints, bits: int) -> Ints:
    """Return the numbers of cell vectors, (atoms, 3), that packed image flags stand for."""
    shifted = packed[:, None].astype(np.int64) >> (bits * np.arange(3))
    return shifted % 2**bits - 2 ** (bits - 1)
