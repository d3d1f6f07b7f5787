"""q-TIP4P/F water for LAMMPS: its commands, and a data file made from i-PI's atoms."""

from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.resources import data_folder
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.deck_reader import DeckReader
from ipi_npi.clients.lammps.instance import Loader
from ipi_npi.clients.lammps.library import in_scratch_folder
from ipi_npi.clients.lammps.transcript import Transcript
from ipi_npi.models.water import qtip4pf

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_OXYGEN_TYPE = 1
_HYDROGEN_TYPE = 2


def water_deck(
    bond: str = "morse",
    coulomb_cutoff: float = qtip4pf.CUTOFF,
    accuracy: float = 1e-4,
    terms: str = "all",
) -> str:
    """Return the LAMMPS commands that define the interactions of q-TIP4P/F.

    Args:
        bond: The O-H bond, "morse" or its "quartic" expansion.
        coulomb_cutoff: Where PPPM takes over, in angstrom.
        accuracy: PPPM's relative accuracy.
        terms: "all", or "intermolecular" to leave out the bonds and the angles.
    """
    template = jinja2.Template((data_folder("drivers") / "qtip4pf.lmp").read_text())
    return template.render(
        vars(qtip4pf), bond=bond, coulomb_cutoff=coulomb_cutoff, accuracy=accuracy, terms=terms
    )


def water_data(positions_angstrom: Floats, lengths_angstrom: Floats) -> str:
    """Return a LAMMPS data file for water.

    Args:
        positions_angstrom: (atoms, 3), with each molecule in the order O, H, H.
        lengths_angstrom: The three edges of the box.
    """
    molecules = len(positions_angstrom) // 3
    lines = ["water", ""]
    lines += [f"{3 * molecules} atoms", f"{2 * molecules} bonds", f"{molecules} angles"]
    lines += ["2 atom types", "1 bond types", "1 angle types"]
    for axis, length in zip("xyz", lengths_angstrom, strict=True):
        lines.append(f"0 {length:.17g} {axis}lo {axis}hi")
    lines += ["", "Masses", "", f"{_OXYGEN_TYPE} 15.9994", f"{_HYDROGEN_TYPE} 1.00794"]

    # LAMMPS counts from 1. The deck sets the charges.
    lines += ["", "Atoms # full", ""]
    for atom, (x, y, z) in enumerate(positions_angstrom):
        molecule = atom // 3
        atom_type = _OXYGEN_TYPE if atom % 3 == 0 else _HYDROGEN_TYPE
        lines.append(f"{atom + 1} {molecule + 1} {atom_type} 0 {x:.17g} {y:.17g} {z:.17g}")

    bonds = []
    angles = []
    for molecule in range(molecules):
        oxygen = 3 * molecule + 1
        bonds.append(f"{2 * molecule + 1} 1 {oxygen} {oxygen + 1}")
        bonds.append(f"{2 * molecule + 2} 1 {oxygen} {oxygen + 2}")
        angles.append(f"{molecule + 1} 1 {oxygen + 1} {oxygen} {oxygen + 2}")
    lines += ["", "Bonds", "", *bonds]
    lines += ["", "Angles", "", *angles]
    return "\n".join(lines) + "\n"


def check_water(positions: Floats, cell: Floats) -> None:
    """Refuse O-H bonds that cannot be, in a cell of any shape. Lengths are in bohr."""
    own_oxygen = np.arange(len(positions)) // 3 * 3
    images = np.rint((positions - positions[own_oxygen]) @ np.linalg.inv(cell).T)
    whole_molecules = positions - images @ cell.T
    qtip4pf.check_molecules(whole_molecules / ANGSTROM, np.diag(cell) / ANGSTROM)


def load_water(deck: str) -> Loader:
    """Return a loader that builds the molecules from the first structure, and then reads `deck`.

    In place of the cell, this loader also takes the three edges of a rectangular one.
    """

    def load(lmp: "Lammps", positions: Floats, cell: Floats) -> Transcript:
        if cell.ndim == 1:
            cell = np.diag(cell)
        check_water(positions, cell)
        data = water_data(positions / ANGSTROM, np.diag(cell) / ANGSTROM)
        with in_scratch_folder():
            Path("water.data").write_text(data)
            lmp.commands_string("units real\natom_style full\nread_data water.data")
        return DeckReader(lmp).read(deck, "the water model")

    return load
