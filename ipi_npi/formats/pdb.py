"""The PDB format, whose fields stand in fixed columns."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from ase.cell import Cell

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Line, Snapshot, numbers, required_numbers

# The fields of an ATOM or HETATM record.
_ATOM_NAME = slice(12, 16)
_RESIDUE_NAME = slice(17, 21)
_POSITION = (slice(30, 38), slice(38, 46), slice(46, 54))
_ELEMENT = slice(76, 78)
# The fields of a CRYST1 record.
_CELL_LENGTHS = (slice(6, 15), slice(15, 24), slice(24, 33))
_CELL_ANGLES = (slice(33, 40), slice(40, 47), slice(47, 54))
# Each of these records holds one row of a matrix and a shift, which apply to the positions.
_TRANSFORM_RECORDS = ("ORIGX1", "ORIGX2", "ORIGX3")
_RECORD_NAME = slice(0, 6)
_TRANSFORM_ROW = slice(10, 55)


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Yield the frames of a PDB file. A cell or a title holds until the file gives another."""
    cell = None
    title = ""
    transform = np.eye(3, 4)
    atoms: list[Line] = []
    for number, text in enumerate(lines, start=1):
        if text.startswith(("ATOM", "HETATM")):
            atoms.append(Line(number, text))
        elif text.startswith("TITLE"):
            title = text
        elif text.startswith("CRYST1"):
            cell = _cell(path, Line(number, text))
        elif text.startswith(_TRANSFORM_RECORDS):
            row = _TRANSFORM_RECORDS.index(text[_RECORD_NAME])
            words = text[_TRANSFORM_ROW].split()
            transform[row] = required_numbers(words, 4, path, number, "four numbers")
        elif text.startswith("END") and atoms:
            yield _frame(path, atoms, cell, title, transform)
            atoms = []
    if atoms:
        yield _frame(path, atoms, cell, title, transform)


def _cell(path: Path, line: Line) -> Floats | None:
    """Return the vectors of a CRYST1 record as rows, or None if its lengths are all zero."""
    fields = [line.text[columns] for columns in _CELL_LENGTHS + _CELL_ANGLES]
    parameters = numbers(fields, 6)
    if parameters is None:
        # Some programs set the numbers apart by spaces, and ignore the columns.
        words = line.text.split()[1:7]
        parameters = required_numbers(words, 6, path, line.number, "three lengths and three angles")
    lengths = parameters[:3]
    if not any(lengths):
        return None
    try:
        return np.array(Cell.new(parameters))
    except (AssertionError, ValueError) as error:
        raise InputError(f"{path}, line {line.number}: these angles do not make a cell") from error


def _frame(
    path: Path, atoms: list[Line], cell: Floats | None, title: str, transform: Floats
) -> Snapshot:
    matrix = transform[:, :3]
    shift = transform[:, 3]
    positions = []
    for atom in atoms:
        fields = [atom.text[columns] for columns in _POSITION]
        position = required_numbers(fields, 3, path, atom.number, "x, y, z in columns 31 to 54")
        positions.append(matrix @ position)

    frame = Snapshot(
        path,
        labels=[atom.text[_ATOM_NAME].strip() for atom in atoms],
        values=np.array(positions) + shift,
        cell=cell,
        lines=[atom.number for atom in atoms],
        comment=title,
        elements=[atom.text[_ELEMENT].strip().capitalize() for atom in atoms],
        residues=[atom.text[_RESIDUE_NAME].strip() for atom in atoms],
    )
    frame.take_units_from_comment()
    return frame
