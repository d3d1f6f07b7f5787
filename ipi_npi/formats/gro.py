"""GROMACS's gro format, in nm and ps: a title, the number of atoms, the atoms, and the box."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase import units

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Line, Snapshot, numbers, required_numbers

# The fields of an atom's line. Position and velocity follow, in fields of any one width.
_RESIDUE_NAME = slice(5, 10)
_ATOM_NAME = slice(10, 15)
_NUMBERS_START = 20
_LINES_BESIDES_ATOMS = 3
_ANGSTROM_PER_NM = 10
_FS_PER_PS = 1000


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Yield the frames of a gro file, with lengths in angstrom."""
    texts = "\n".join(lines).rstrip().split("\n")
    rows = [Line(number, text) for number, text in enumerate(texts, start=1)]
    start = 0
    while start < len(rows):
        end = start + _count_atoms(path, rows, start) + _LINES_BESIDES_ATOMS
        title, _count, *atoms, box = rows[start:end]
        yield _frame(path, title, atoms, box)
        start = end


def _count_atoms(path: Path, rows: list[Line], start: int) -> int:
    """Return the number of atoms of the frame whose title is `rows[start]`, if all are there."""
    most_atoms = len(rows) - start - _LINES_BESIDES_ATOMS
    if most_atoms > 0:
        count = rows[start + 1].text.strip()
        if count.isdecimal() and 0 < int(count) <= most_atoms:
            return int(count)
    raise InputError(
        f"{path}, line {rows[start].number + 1}: "
        "expected the number of atoms, then as many atoms and the box"
    )


def _frame(path: Path, title: Line, atoms: list[Line], box: Line) -> Snapshot:
    width = _field_width(atoms[0].text)
    positions = []
    velocities = []
    for atom in atoms:
        fields = _number_fields(atom.text, width)
        position = required_numbers(fields[:3], 3, path, atom.number, "x, y, z from column 21")
        positions.append(position)
        velocities.append(numbers(fields[3:], 3))

    frame = Snapshot(
        path,
        labels=[atom.text[_ATOM_NAME].strip() for atom in atoms],
        values=np.array(positions) * _ANGSTROM_PER_NM,
        cell=_cell_nm(path, box) * _ANGSTROM_PER_NM,
        lines=[atom.number for atom in atoms],
        comment=title.text,
        residues=[atom.text[_RESIDUE_NAME].strip() for atom in atoms],
    )
    if None not in velocities:
        frame.velocities = np.array(velocities) * units.nm / (_FS_PER_PS * units.fs)
    return frame


def _field_width(text: str) -> int:
    """Return how wide the numbers' fields are, which is how far their decimal points lie apart."""
    first_point = text.find(".", _NUMBERS_START)
    second_point = text.find(".", first_point + 1)
    return second_point - first_point


def _number_fields(text: str, width: int) -> list[str]:
    """Return the six fields of an atom's position and velocity. The last three may be empty."""
    starts = [_NUMBERS_START + width * index for index in range(6)]
    return [text[start : start + width] for start in starts]


def _cell_nm(path: Path, box: Line) -> Floats:
    """Return the cell vectors a, b and c as rows. A rectangular box has only its three lengths."""
    words = box.text.split()
    entries = numbers(words, 9)
    if entries is None:
        return np.diag(required_numbers(words, 3, path, box.number, "the box, as 3 or 9 numbers"))
    ax, by, cz, ay, az, bx, bz, cx, cy = entries
    return np.array([[ax, ay, az], [bx, by, bz], [cx, cy, cz]])
