"""Trajectory files as arrays."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON
from ipi_npi.formats import reading
from ipi_npi.formats.species import decide

Paths = Sequence[str | os.PathLike[str]]


@dataclass
class StoredFrame:
    """In atomic units."""

    labels: list[str]  # as the file has them
    names: list[str]
    masses: Floats
    cell: Floats
    values: Floats  # (3 * atoms,): positions or momenta


def read_together(
    positions: Paths, momenta: Paths, lenient: bool = False
) -> Iterator[list[StoredFrame]]:
    """A frame of each file at a time, until the shortest ends. With `lenient`, a label need not name an element."""
    files = [_read(Path(path), "length", lenient) for path in positions]
    files += [_read(Path(path), "momentum", True) for path in momenta]
    return map(list, zip(*files, strict=False))


def _read(path: Path, dimension: str, lenient: bool) -> Iterator[StoredFrame]:
    first = None
    for frame in map(reading.upright, reading.read_frames(path, reading.format_of(path))):
        if first is None:
            reading.settle_cell_unit(frame)
            size = (
                reading.unit_size("length", frame.unit, path) if frame.dimension == "length" else 1
            )
            first, species = frame, decide(frame, size / ANGSTROM, lenient=lenient)
        if frame.labels != first.labels:
            raise InputError(f"{frame.place(0)}: this frame has other atoms than the first")
        cell = reading.cell_columns(replace(frame, cell_unit=frame.cell_unit or first.cell_unit))
        if cell is None:
            raise InputError(
                f"{path} has no cell; its comment lines need CELL(abcABC): or Lattice="
            )
        values = reading.vectors(frame, dimension, species.masses).ravel()
        yield StoredFrame(frame.labels, species.labels, species.masses * DALTON, cell, values)
