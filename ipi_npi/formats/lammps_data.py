"""LAMMPS's data files. ASE finds the geometry, but is not left to guess the elements."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ase import Atoms

from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot
from ipi_npi.formats.through_ase import refusing, snapshot_of

# A heading such as "Atoms # full", and whatever else stands on its line.
_ATOMS_HEADING = re.compile(r"^(?P<heading>\s*Atoms\s*#\s*\S+).*", re.MULTILINE)


class _Entry(NamedTuple):
    """One line of a section. Its first word is the number of an atom, or of a type."""

    line: int
    words: list[str]
    remark: str  # what follows the #


def read(lines: Iterable[str], path: Path) -> Iterator[Snapshot]:
    """Yield the one frame of a data file, with its atoms in the order of their IDs.

    An atom's label is that of its type under "Atom Type Labels", or else the first word of the
    remark on its mass, or else the number of its type.
    """
    rows = list(lines)
    entries = sorted(_section(rows, "Atoms"), key=lambda entry: _atom_id(entry, path))
    atoms = _read_geometry(rows, path)

    type_names = {}
    mass_lines = {}
    for entry in _section(rows, "Masses"):
        atom_type = entry.words[0]
        remark = entry.remark.split()
        type_names[atom_type] = remark[0] if remark else atom_type
        mass_lines[atom_type] = entry.line
    for entry in _section(rows, "Atom Type Labels"):
        type_names[entry.words[0]] = entry.words[-1]

    if len(entries) != len(atoms) or not entries:
        raise InputError(f"{path} announces {len(atoms)} atoms, but lists {len(entries)}")

    types = [str(atom_type) for atom_type in atoms.arrays["type"]]
    frame = snapshot_of(path, atoms)
    frame.has_types = True
    frame.labels = [type_names.get(atom_type, atom_type) for atom_type in types]
    # A message about an element should point to the line of its mass, if there is one.
    frame.lines = [
        mass_lines.get(atom_type, entry.line)
        for atom_type, entry in zip(types, entries, strict=True)
    ]
    yield frame


def _atom_id(entry: _Entry, path: Path) -> int:
    word = entry.words[0]
    if not word.removeprefix("+").isdecimal():
        raise InputError(f"{path}, line {entry.line}: expected an atom's ID, found {word!r}")
    return int(word)


def _read_geometry(rows: list[str], path: Path) -> Atoms:
    from ase.io.lammpsdata import read_lammps_data

    # Only a style may follow "Atoms #", but tools write more.
    text = _ATOMS_HEADING.sub(r"\g<heading>", "\n".join(rows))
    advice = ". Is it whole, and does it name its style, as in 'Atoms # full'?"
    with refusing(path, "LAMMPS data", advice):
        return read_lammps_data(io.StringIO(text), units="metal")


def _section(rows: list[str], title: str) -> list[_Entry]:
    """Return the lines of the section with this title."""
    entries = []
    is_inside = False
    # The first line of a data file is a comment.
    for number, row in enumerate(rows[1:], start=2):
        content, _, remark = row.partition("#")
        words = content.split()
        if not words:
            continue
        is_heading = words[0][0].isalpha()
        if is_heading:
            is_inside = words == title.split()
        elif is_inside:
            entries.append(_Entry(number, words, remark))
    return entries
