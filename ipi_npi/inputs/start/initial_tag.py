"""A child of <initialize>, and what it and its siblings say of units and masses."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from ipi.utils.units import Elements

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON
from ipi_npi.formats import reading, xyz
from ipi_npi.formats.snapshot import Snapshot, numbers
from ipi_npi.formats.species import Species, decide
from ipi_npi.inputs.xml.document import attribute

# Of the tags that hold a vector for each atom.
DIMENSIONS = {
    "file": "length",
    "positions": "length",
    "velocities": "velocity",
    "momenta": "momentum",
}
CELL_TAG = "<cell mode='abc' units='angstrom'>[a, b, c]</cell>"
# i-PI's index='-1' stands for all atoms.
_ALL_ATOMS = "-1"
_SAME_UNIT = 1e-6  # relative
_LIST_ENTRY = re.compile(r"[^\s,\[\]]+")


@dataclass
class InitialTag:
    """One child of <initialize>, while it is being resolved.

    Attributes:
        parent: The <initialize>.
        element: The child.
        path: The file that its text names, if it names one.
        has_cell_elsewhere: Whether another tag may give the cell.
        attach: Takes a text and a suffix, stores the text, and points the tag at it.
        notes: What had to be assumed, for the user.
        unit_unstated: Whether the positions come with no unit, and so are read as bohr.
        pbc: The periodicity that the file of the positions states, if it does.
    """

    parent: ET.Element
    element: ET.Element
    path: Path
    has_cell_elsewhere: bool
    attach: Callable[[str, str], None]
    notes: list[str] = field(default_factory=list)
    unit_unstated: bool = False
    pbc: tuple[bool, ...] | None = None

    @property
    def is_file(self) -> bool:
        """Whether the tag is <file>, which gives labels, masses and cell with the positions."""
        return self.element.tag == "file"

    @property
    def position(self) -> int:
        """The tag's index among the children of <initialize>."""
        return list(self.parent).index(self.element)

    def stated(self, name: str) -> str | None:
        """Return the unit that an attribute names, or None if it leaves the unit open."""
        unit = attribute(self.element, name)
        return None if unit in ("", "automatic") else unit

    def later(self, tag: str) -> ET.Element | None:
        """Return the last sibling after this one that has the tag and is for all atoms."""
        for sibling in reversed(self.parent[self.position + 1 :]):
            if sibling.tag == tag and sibling.get("index", _ALL_ATOMS) == _ALL_ATOMS:
                return sibling
        return None

    def has_masses(self, frame: Snapshot) -> bool:
        """Tell whether this is a <file> whose masses come from other tags.

        Those may give them for all atoms, or one by one for the labels that i-PI does not know.
        """
        if not self.is_file:
            return False
        if self.later("masses") is not None:
            return True
        unknown = {
            str(atom) for atom, label in enumerate(frame.labels) if label not in Elements.mass_list
        }
        given = {attribute(masses, "index") for masses in self.parent.findall("masses")}
        return bool(unknown) and unknown.issubset(given)

    def write_out(self, values: list[float] | list[str], unit: str) -> None:
        """Make the tag hold its values as a list."""
        self.element.set("mode", "manual")
        self.element.set("units", unit)
        entries = ", ".join(str(value) for value in values)
        self.element.text = f"[{entries}]"

    def take_units(self, frame: Snapshot, dimension: str, mode: str) -> None:
        """Give a frame the tag's units where its file names none.

        Raises:
            InputError: The tag and the file name different units.
        """
        self._check_same_unit("units", dimension, frame.unit)
        self._check_same_unit("cell_units", "length", frame.cell_unit)
        unit = self.stated("units")
        if frame.unit is None:
            is_plain_xyz = frame.rows and mode != "ase" and not xyz.is_extended(frame.comment)
            if unit is None and dimension == "length" and not is_plain_xyz:
                unit = "angstrom"
            frame.unit = unit
        frame.cell_unit = frame.cell_unit or self.stated("cell_units")
        if dimension == "length":
            frame.cell_unit = frame.cell_unit or unit

    def _check_same_unit(self, name: str, dimension: str, in_file: str | None) -> None:
        in_tag = self.stated(name)
        if in_tag is None or in_file is None:
            return
        size_in_tag = reading.unit_size(dimension, in_tag, self.path)
        size_in_file = reading.unit_size(dimension, in_file, self.path)
        if abs(size_in_tag / size_in_file - 1) > _SAME_UNIT:
            raise InputError(
                f"{self.path.name} is in {in_file or 'atomic units'}, not {in_tag}; remove {name}"
            )

    def species(self, frame: Snapshot) -> Species:
        """Decide what a frame's atoms are.

        Masses that the input gives are evidence for the elements, and make an unknown label
        harmless.
        """
        masses = self._later_masses_dalton(frame)
        unit_size = 1.0
        if frame.dimension in ("length", None):
            unit_size = reading.unit_size("length", frame.unit, self.path)
        needs_masses = self.element.tag in ("file", "masses") and not self.has_masses(frame)
        return decide(frame, unit_size / ANGSTROM, masses, lenient=not needs_masses)

    def _later_masses_dalton(self, frame: Snapshot) -> Floats | None:
        """Return the (atoms,) masses that a later tag lists for a <file> that has none."""
        element = self.later("masses")
        if not self.is_file or element is None or self.later("labels") is not None:
            return None
        values = listed_numbers(element)
        if values is None:
            return None
        unit_size = reading.unit_size("mass", attribute(element, "units"), Path("<masses>"))
        masses = values * unit_size / DALTON
        natoms = len(frame.labels)
        are_usable = len(masses) in (1, natoms) and (masses > 0).all()
        if not are_usable or frame.masses is not None:
            return None
        return np.resize(masses, natoms)


def listed_numbers(element: ET.Element) -> Floats | None:
    """Return the numbers that a tag of mode='manual' lists, or None if it lists no numbers."""
    if attribute(element, "mode", "manual") != "manual":
        return None
    words = _LIST_ENTRY.findall(element.text or "")
    found = numbers(words, len(words))
    return np.array(found) if found else None
