"""i-PI's trajectory files as arrays."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from ipi.utils.io import iter_file_name

from ipi_npi.base.arrays import Floats


@dataclass
class StoredFrame:
    """In atomic units."""

    names: list[str]
    masses: Floats
    cell: Floats
    values: Floats  # (3 * atoms,): positions or momenta


def read_together(paths: Iterable[str | os.PathLike[str]]) -> Iterator[list[StoredFrame]]:
    """A frame of each file at a time, until the shortest ends."""
    for frames in zip(*(iter_file_name(str(path)) for path in paths), strict=False):
        parts = ((frame["atoms"], frame["cell"]) for frame in frames)
        yield [
            StoredFrame(list(map(str, np.asarray(atoms.names))), np.array(atoms.m), np.array(cell.h), np.array(atoms.q))
            for atoms, cell in parts
        ]
