"""One frame of a file, as the file states it, and the reading of numbers that all formats share."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ipi.engine.properties import Trajectories

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError

# The D in 1.5D-3.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
# As in positions{angstrom}.
_NAME_AND_UNIT = re.compile(r"(\w+)\{(\w*)\}")
# The dimension of each of i-PI's trajectories, such as "length" for "positions".
_DIMENSIONS = {
    name: entry.get("dimension", "undefined") for name, entry in Trajectories().traj_dict.items()
}


class Guess(str):
    """A remark on a guess that changes the results if it is wrong. It says what to do then."""


@dataclass
class Snapshot:
    """One frame of a file. What the file leaves open is None, or empty.

    Attributes:
        path: The file.
        labels: What it calls each atom.
        values: Each atom's vector, of shape (atoms, 3), in `unit`. Most often its position.
        cell: The cell vectors as rows, of shape (3, 3), in `cell_unit`.
        lines: The number of each atom's line, for messages.
        comment: The frame's comment or title.
        unit: The unit of `values`, by i-PI's name.
        cell_unit: The unit of `cell`, by i-PI's name.
        dimension: What `values` are, such as "length" or "momentum".
        masses: Of shape (atoms,), in dalton.
        velocities: Of shape (atoms, 3), in ASE's unit.
        momenta: Of shape (atoms, 3), in ASE's unit.
        elements: Each atom's element, where the file has a column for it besides the labels.
        residues: The name of each atom's residue.
        has_types: Whether the labels are LAMMPS's types or remarks on them, which a mass overrules.
        rows: The atoms' lines, if i-PI's own xyz reader takes them.
        remarks: What the user should know about how the file was read.
        pbc: Whether the structure is periodic along each cell vector, if the file has a cell.
    """

    path: Path
    labels: list[str]
    values: Floats
    cell: Floats | None = None
    lines: Sequence[int] = ()
    comment: str = ""
    unit: str | None = "angstrom"
    cell_unit: str | None = "angstrom"
    dimension: str | None = "length"
    masses: Floats | None = None
    velocities: Floats | None = None
    momenta: Floats | None = None
    elements: Sequence[str] = ()
    residues: Sequence[str] = ()
    has_types: bool = False
    rows: list[str] | None = None
    remarks: list[str] = field(default_factory=list)
    pbc: tuple[bool, ...] | None = None

    def place(self, atom: int) -> str:
        """Return where the file has an atom, for the start of a message."""
        if self.lines:
            return f"{self.path}, line {self.lines[atom]}"
        return f"{self.path}, atom {atom}"

    def take_units_from_comment(self) -> None:
        """Take the units from a comment in i-PI's style: positions{angstrom} cell{angstrom}."""
        for name, unit in _NAME_AND_UNIT.findall(self.comment):
            if name == "cell":
                self.cell_unit = unit
            elif name in _DIMENSIONS:
                self.dimension = _DIMENSIONS[name]
                self.unit = unit


class Line(NamedTuple):
    """A line of a file, with its number from 1."""

    number: int
    text: str


def nonblank_lines(lines: Iterable[str]) -> Iterator[Line]:
    """Yield the lines that hold anything, each with its number among all lines."""
    for number, text in enumerate(lines, start=1):
        if text.strip():
            yield Line(number, text)


def without_fortran_exponents(text: str) -> str:
    """Return the text with numbers such as 1.5D-3 written as 1.5E-3."""
    # This runs for every number of a trajectory, and most need no search.
    if "D" not in text and "d" not in text:
        return text
    return _FORTRAN_EXPONENT.sub("E", text)


def numbers(words: Sequence[str], count: int) -> list[float] | None:
    """Return the words as numbers, or None unless they are exactly `count` finite ones."""
    try:
        found = [float(without_fortran_exponents(word)) for word in words]
    except ValueError:
        return None
    if len(found) == count and math.isfinite(sum(found)):
        return found
    return None


def required_numbers(
    words: Sequence[str], count: int, path: Path, line: int, expected: str
) -> list[float]:
    """Return the words as `count` finite numbers, or refuse the file.

    Raises:
        InputError: With the file, the number of the line, and what was `expected` there.
    """
    found = numbers(words, count)
    if found is None:
        raise InputError(f"{path}, line {line}: expected {expected}")
    return found
