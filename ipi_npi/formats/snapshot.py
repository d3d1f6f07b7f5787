"""One frame of a file, as the file states it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from ipi.engine.properties import Trajectories

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_DIMENSIONS = {
    name: entry.get("dimension", "undefined") for name, entry in Trajectories().traj_dict.items()
}


@dataclass
class Snapshot:
    path: Path
    labels: list[str]
    values: Floats  # (atoms, 3)
    cell: Floats | None = None  # vectors as rows
    lines: Sequence[int] = ()  # of each atom
    comment: str = ""
    unit: str | None = "angstrom"
    cell_unit: str | None = "angstrom"
    dimension: str | None = "length"
    masses: Floats | None = None  # dalton
    velocities: Floats | None = None  # in ASE's unit
    momenta: Floats | None = None  # in ASE's unit
    elements: Sequence[str] = ()  # a column of their own, where the labels are atom names
    residues: Sequence[str] = ()
    has_types: bool = (
        False  # the labels are LAMMPS's types or remarks on them, which a mass overrules
    )
    rows: list[str] | None = None  # the atoms' lines, if i-PI's xyz reader takes them
    remarks: list[str] = field(default_factory=list)

    def place(self, atom: int) -> str:
        return (
            f"{self.path}, line {self.lines[atom]}" if self.lines else f"{self.path}, atom {atom}"
        )

    def take_units_from_comment(self) -> None:
        """i-PI writes them as positions{angstrom} cell{angstrom}."""
        for name, unit in re.findall(r"(\w+)\{(\w*)\}", self.comment):
            if name == "cell":
                self.cell_unit = unit
            elif name in _DIMENSIONS:
                self.dimension, self.unit = _DIMENSIONS[name], unit


def without_fortran_exponents(text: str) -> str:
    return _FORTRAN_EXPONENT.sub("E", text) if "D" in text or "d" in text else text


def numbers(words: Sequence[str], count: int) -> list[float] | None:
    """None unless the words are `count` finite numbers."""
    try:
        found = [float(without_fortran_exponents(word)) for word in words]
    except ValueError:
        return None
    return found if len(found) == count and abs(sum(found)) < np.inf else None


def needed(words: Sequence[str], count: int, path: Path, line: int, expected: str) -> list[float]:
    found = numbers(words, count)
    if found is None:
        raise InputError(f"{path}, line {line}: expected {expected}")
    return found
