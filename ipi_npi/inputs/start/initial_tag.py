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

DIMENSIONS = {
    "file": "length",
    "positions": "length",
    "velocities": "velocity",
    "momenta": "momentum",
}
CELL_TAG = "<cell mode='abc' units='angstrom'>[a, b, c]</cell>"


@dataclass
class InitialTag:
    """One child of <initialize>. `attach` stores a text under a suffix, and points the tag at it."""

    parent: ET.Element
    element: ET.Element
    path: Path
    has_cell_elsewhere: bool
    attach: Callable[[str, str], None]
    notes: list[str] = field(default_factory=list)
    unit_unstated: bool = False

    def stated(self, attribute: str) -> str | None:
        unit = self.element.get(attribute, "").strip()
        return None if unit in ("", "automatic") else unit

    def later(self, tag: str) -> ET.Element | None:
        """The last tag after this one that sets this for all atoms."""
        after = list(self.parent)[list(self.parent).index(self.element) + 1 :]
        return next(
            (item for item in after[::-1] if item.tag == tag and item.get("index", "-1") == "-1"),
            None,
        )

    def has_masses(self, frame: Snapshot) -> bool:
        """Whether later tags give a mass to all atoms, or one by one to those that i-PI does not know."""
        unknown = {
            str(atom) for atom, label in enumerate(frame.labels) if label not in Elements.mass_list
        }
        given = {item.get("index", "").strip() for item in self.parent.findall("masses")}
        return self.element.tag == "file" and (
            self.later("masses") is not None or set() < unknown <= given
        )

    def write_out(self, values: list[float] | list[str], unit: str) -> None:
        self.element.attrib.update(mode="manual", units=unit)
        self.element.text = f"[{', '.join(map(str, values))}]"

    def take_units(self, frame: Snapshot, dimension: str, mode: str) -> None:
        """The tag's units fill in for the file's, and must not contradict them."""
        for attribute, size, own in (
            ("units", dimension, frame.unit),
            ("cell_units", "length", frame.cell_unit),
        ):
            given = self.stated(attribute)
            if given and own is not None:
                ratio = reading.unit_size(size, given, self.path) / reading.unit_size(
                    size, own, self.path
                )
                if abs(ratio - 1) > 1e-6:
                    raise InputError(
                        f"{self.path.name} is in {own or 'atomic units'}, not {given}; remove {attribute}"
                    )
        if frame.unit is None:
            in_angstrom = dimension == "length" and (
                mode == "ase" or xyz.is_extended(frame.comment) or not frame.rows
            )
            frame.unit = self.stated("units") or ("angstrom" if in_angstrom else None)
            own_cell_unit = frame.unit if dimension == "length" else None
        else:
            own_cell_unit = self.stated("units") if dimension == "length" else None
        frame.cell_unit = frame.cell_unit or self.stated("cell_units") or own_cell_unit

    def species(self, frame: Snapshot) -> Species:
        """Masses that the input gives are evidence for the elements, and make an unknown label harmless."""
        is_file = self.element.tag == "file"
        given, masses = self.later("masses") if is_file else None, None
        if (
            given is not None
            and self.later("labels") is None
            and (values := listed(given)) is not None
        ):
            values = (
                values
                * reading.unit_size("mass", given.get("units", "").strip(), Path("<masses>"))
                / DALTON
            )
            if (
                len(values) in (1, len(frame.labels))
                and (values > 0).all()
                and frame.masses is None
            ):
                masses = np.resize(values, len(frame.labels))
        size = (
            reading.unit_size("length", frame.unit, self.path)
            if frame.dimension in ("length", None)
            else 1
        )
        lenient = self.has_masses(frame) or self.element.tag not in ("file", "masses")
        return decide(frame, size / ANGSTROM, masses, lenient)


def listed(element: ET.Element) -> Floats | None:
    words = re.findall(r"[^\s,\[\]]+", element.text or "")
    found = (
        numbers(words, len(words)) if element.get("mode", "manual").strip() == "manual" else None
    )
    return np.array(found) if found else None
