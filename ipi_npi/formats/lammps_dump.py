"""LAMMPS's dump files. ASE finds the geometry, but is not left to guess the elements."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ase import Atoms

from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Guess, Line, Snapshot, nonblank_lines, required_numbers
from ipi_npi.formats.through_ase import refusing, snapshot_of

_KIND = "a LAMMPS dump"
_ATOMS_ITEM = "ITEM: ATOMS"
# In these names, s stands for scaled and u for unwrapped.
_COORDINATES = ("x", "y", "z", "xs", "ys", "zs", "xu", "yu", "zu", "xsu", "ysu", "zsu")
# As in "ITEM: BOX BOUNDS pp pp fs".
_BOUNDARY = re.compile(r"BOX BOUNDS.* ([pfsm]{2}) ([pfsm]{2}) ([pfsm]{2})\b")


class _Atom(NamedTuple):
    line: int
    fields: dict[str, str]  # by the name of the column


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Yield the frames of a dump in text, with the atoms in the order of their IDs."""
    rows = nonblank_lines(lines)
    header: list[str] = []
    for row in rows:
        if not row.text.startswith(_ATOMS_ITEM):
            header.append(row.text.strip())
            continue
        with refusing(path, _KIND):
            count = int(header[header.index("ITEM: NUMBER OF ATOMS") + 1])
            header = header[header.index("ITEM: TIMESTEP") :]
        atoms = _read_atoms(path, row, rows, count)
        yield _frame(path, header, atoms)
        header = []


def _read_atoms(path: Path, heading: Line, rows: Iterator[Line], count: int) -> list[_Atom]:
    """Take the next `count` lines, whose columns a heading such as "ITEM: ATOMS id x y z" names."""
    _item, _atoms, *columns = heading.text.split()
    atom_rows = list(itertools.islice(rows, count))
    is_ragged = any(len(row.text.split()) != len(columns) for row in atom_rows)
    if len(atom_rows) < count or is_ragged:
        raise InputError(
            f"{path}, line {heading.number}: "
            f"expected {count} atoms with these {len(columns)} columns"
        )
    atoms = []
    for row in atom_rows:
        fields = dict(zip(columns, row.text.split(), strict=True))
        atoms.append(_Atom(row.number, fields))
    return atoms


def _frame(path: Path, header: list[str], atoms: list[_Atom]) -> Snapshot:
    with refusing(path, _KIND):
        atoms = sorted(atoms, key=lambda atom: int(atom.fields.get("id", 0)))
        columns = list(atoms[0].fields)
        coordinates = [name for name in _COORDINATES if name in columns]
        geometry = _read_geometry(header, atoms, coordinates)

    frame = snapshot_of(path, geometry)
    frame.has_types = True
    frame.labels = [_label(atom) for atom in atoms]
    frame.lines = [atom.line for atom in atoms]
    boundary = _BOUNDARY.search("\n".join(header))
    if boundary:
        frame.pbc = tuple(style == "pp" for style in boundary.groups())
    if "mass" in columns:
        frame.masses = np.array([_mass(path, atom) for atom in atoms])

    is_scaled = "s" in coordinates[0]
    if is_scaled and geometry.get_celldisp().any():
        frame.remarks.append(
            f"{path.name} has scaled coordinates, so the box's lower corner is taken as the origin."
        )
    if "id" not in columns:
        frame.remarks.append(
            Guess(
                f"{path.name} has no id column, so the atoms keep its order, which may not be "
                "LAMMPS's. Dump the ids too."
            )
        )
    return frame


def _read_geometry(header: list[str], atoms: list[_Atom], coordinates: list[str]) -> Atoms:
    """Have ASE read a copy of the frame that holds only coordinates, and type 1 for every atom."""
    from ase.io.lammpsrun import read_lammps_dump_text

    lines = [*header, " ".join([_ATOMS_ITEM, "type", *coordinates])]
    for atom in atoms:
        position = [atom.fields[name] for name in coordinates]
        lines.append(" ".join(["1", *position]))
    return read_lammps_dump_text(io.StringIO("\n".join(lines) + "\n"))


def _label(atom: _Atom) -> str:
    for column in ("element", "typelabel", "type"):
        if column in atom.fields:
            return atom.fields[column]
    return ""


def _mass(path: Path, atom: _Atom) -> float:
    (mass,) = required_numbers([atom.fields["mass"]], 1, path, atom.line, "a mass")
    return mass
