"""Reads the trajectories of a system's beads side by side, a frame at a time."""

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
    """One frame of one trajectory file, in atomic units.

    Attributes:
        labels: The atoms' labels, as the file has them.
        names: The names that those labels were taken for.
        masses: The masses that go with the names, (atoms,).
        cell: The cell vectors as columns, (3, 3).
        values: The positions or the momenta, (3 * atoms,).
    """

    labels: list[str]
    names: list[str]
    masses: Floats
    cell: Floats
    values: Floats


def read_together(
    positions: Paths, momenta: Paths, lenient: bool = False
) -> Iterator[list[StoredFrame]]:
    """Yield the next frame of every file, positions first, until the shortest file ends.

    Args:
        positions: The files with positions.
        momenta: The files with momenta, if any.
        lenient: Whether to accept a label that names no element. In momenta it always is.
    """
    trajectories = [_read(Path(path), "length", lenient) for path in positions]
    trajectories += [_read(Path(path), "momentum", lenient=True) for path in momenta]
    for frames in zip(*trajectories, strict=False):
        yield list(frames)


def _read(path: Path, dimension: str, lenient: bool) -> Iterator[StoredFrame]:
    first = None
    for as_written in reading.read_frames(path, reading.format_of(path)):
        frame = reading.upright(as_written)
        # The first frame settles the species, and the cell's unit for frames that name none.
        if first is None:
            first = frame
            reading.settle_cell_unit(first)
            length_unit = 1.0
            if first.dimension == "length":
                length_unit = reading.unit_size("length", first.unit, path)
            species = decide(first, length_unit / ANGSTROM, lenient=lenient)
        if frame.labels != first.labels:
            raise InputError(f"{frame.place(0)}: this frame has other atoms than the first")

        cell_unit = frame.cell_unit or first.cell_unit
        cell = reading.cell_columns(replace(frame, cell_unit=cell_unit))
        if cell is None:
            raise InputError(
                f"{path} has no cell; its comment lines need CELL(abcABC): or Lattice="
            )
        yield StoredFrame(
            labels=frame.labels,
            names=species.labels,
            masses=species.masses * DALTON,
            cell=cell,
            values=reading.vectors(frame, dimension, species.masses).ravel(),
        )
