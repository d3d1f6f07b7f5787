"""Reads the atoms of a LAMMPS instance, in the order of their IDs."""

from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Ints, Mask

if TYPE_CHECKING:
    from lammps import lammps as Lammps

_ATOM_STYLE = 1  # of a variable, for `extract_variable`


def by_id(lmp: "Lammps", name: str) -> np.ndarray:
    """Return a copy of one of LAMMPS's per-atom arrays."""
    return lmp.numpy.extract_atom(name)[_order(lmp)]


def members(lmp: "Lammps", group: str, region: str = "") -> Mask:
    """Tell for each atom whether it is in a group, and also in a region if one is named."""
    formula = f"grmask({group},{region})" if region else f"gmask({group})"
    lmp.command(f"variable npi_members atom {formula}")
    values = np.array(lmp.extract_variable("npi_members", "all", _ATOM_STYLE))
    return values[_order(lmp)] > 0


def _order(lmp: "Lammps") -> Ints:
    return np.argsort(lmp.numpy.extract_atom("id")[: lmp.get_natoms()])
