"""The formats with fixed columns: PDB and GROMACS's gro."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase import units
from ase.cell import Cell

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot, needed, numbers

_CELL_FIELDS = ((6, 15), (15, 24), (24, 33), (33, 40), (40, 47), (47, 54))


def read_pdb(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """A cell holds until the next CRYST1."""
    cell, title, atoms = None, "", list[tuple[int, str]]()
    transform = np.eye(3, 4)
    for number, line in enumerate(lines, start=1):
        if line.startswith(("ATOM", "HETATM")):
            atoms.append((number, line))
        elif line.startswith("TITLE"):
            title = line
        elif line.startswith("CRYST1"):
            cell = _pdb_cell(line, path, number)
        elif line.startswith(("ORIGX1", "ORIGX2", "ORIGX3")):
            transform[int(line[5]) - 1] = needed(
                line[10:55].split(), 4, path, number, "four numbers"
            )
        elif line.startswith("END") and atoms:
            yield _pdb_frame(path, atoms, cell, title, transform)
            atoms = []
    if atoms:
        yield _pdb_frame(path, atoms, cell, title, transform)


def _pdb_cell(line: str, path: Path, number: int) -> Floats | None:
    sides = numbers([line[start:end] for start, end in _CELL_FIELDS], 6)
    sides = sides or needed(line.split()[1:7], 6, path, number, "three lengths and three angles")
    try:
        return np.array(Cell.new(sides)) if any(sides[:3]) else None
    except (AssertionError, ValueError) as error:
        raise InputError(f"{path}, line {number}: these angles do not make a cell") from error


def _pdb_frame(
    path: Path, atoms: list[tuple[int, str]], cell: Floats | None, title: str, origin: Floats
) -> Snapshot:
    values = [
        origin[:, :3]
        @ needed(
            [line[30:38], line[38:46], line[46:54]], 3, path, number, "x, y, z in columns 31 to 54"
        )
        for number, line in atoms
    ]
    labels = [line[12:16].strip() for _, line in atoms]
    frame = Snapshot(
        path, labels, np.array(values) + origin[:, 3], cell, [number for number, _ in atoms], title
    )
    frame.elements = [line[76:78].strip().capitalize() for _, line in atoms]
    frame.residues = [line[17:21].strip() for _, line in atoms]
    frame.take_units_from_comment()
    return frame


def read_gro(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    rows = "\n".join(lines).rstrip().split("\n")
    start = 0
    while start < len(rows):
        count = "".join(rows[start + 1 : start + 2]).strip()
        if not count.isdecimal() or not 0 < int(count) < len(rows) - start - 2:
            raise InputError(
                f"{path}, line {start + 2}: expected the number of atoms, then as many atoms and the box"
            )
        end = start + 2 + int(count)
        frame = _gro_frame(path, rows[start + 2 : end], rows[end].split(), start + 3)
        frame.comment = rows[start]
        yield frame
        start = end + 1


def _gro_frame(path: Path, atoms: list[str], box: list[str], first: int) -> Snapshot:
    # The fields are as wide as their decimal points are apart.
    point = atoms[0].find(".", 20)
    width = atoms[0].find(".", point + 1) - point
    fields = [
        [line[20 + width * index : 20 + width * (index + 1)] for index in range(6)]
        for line in atoms
    ]
    lines = range(first, first + len(atoms))
    values = [
        needed(row[:3], 3, path, n, "x, y, z from column 21")
        for n, row in zip(lines, fields, strict=True)
    ]
    entries = numbers(box, 9) or [
        *needed(box, 3, path, lines.stop, "the box, as 3 or 9 numbers"),
        *[0.0] * 6,
    ]
    cell = np.array(entries)[[0, 3, 4, 5, 1, 6, 7, 8, 2]].reshape(3, 3) * 10
    frame = Snapshot(
        path, [line[10:15].strip() for line in atoms], np.array(values) * 10, cell, lines
    )
    frame.residues = [line[5:10].strip() for line in atoms]
    velocities = [numbers(row[3:], 3) for row in fields]
    if all(velocities):
        frame.velocities = np.array(velocities) * units.nm / (1000 * units.fs)
    return frame
