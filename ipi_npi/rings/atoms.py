"""Which atoms are meant: by index, label, element and molecule."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Value
from ipi_npi.base.units import ANGSTROM

_BOND_TOLERANCE = 1.3

# Parts that several tags share.
ChosenAtoms = Annotated[Ints, Value("Only these atoms, by index from 0.")]
ChosenSpecies = Annotated[Sequence[str], Value("Only atoms with these labels.")]
Charges = Annotated[
    Floats,
    Value(
        "In e, for every atom or for one molecule that repeats. [-0.819154, 0.409577, 0.409577] is exact for q-TIP4P/F "
        "in a uniform field."
    ),
]


def choose_atoms(names: Sequence[str], atoms: Ints, species: Sequence[str], where: str) -> Mask:
    """The atoms that pass both filters. An empty list lets all pass."""
    validate.indices(atoms, len(names), where, "atoms")
    for label in sorted(set(species) - set(names)):
        raise InputError(f"<species> names {str(label)!r}, but no atom has that label", where, "species")
    chosen = np.isin(np.arange(len(names)), atoms) if len(atoms) else np.ones(len(names), bool)
    if len(species):
        chosen &= np.isin(names, species)
    if not chosen.any():
        raise InputError("none of the <atoms> is of the <species>", where)
    return chosen


def element(label: str) -> str:
    """The chemical symbol behind an i-PI atom label such as D or O18; X if there is none."""
    from ase.data import atomic_numbers

    symbol = {"D": "H", "T": "H", "Z": "H"}.get(label, label.rstrip("0123456789"))
    return symbol if symbol in atomic_numbers else "X"


def find_molecules(names: Sequence[str], centroids: Floats, cell: Floats) -> Ints:
    """Each atom's molecule, from bonds shorter than 1.3 times the sum of the covalent radii."""
    from ase import Atoms
    from ase.neighborlist import natural_cutoffs, neighbor_list
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    atoms = Atoms([element(name) for name in names], centroids / ANGSTROM, cell=cell.T / ANGSTROM, pbc=True)
    first, second = neighbor_list("ij", atoms, natural_cutoffs(atoms, mult=_BOND_TOLERANCE))
    bonds = coo_array((np.ones(len(first)), (first, second)), shape=(len(atoms), len(atoms)))
    return connected_components(bonds, directed=False)[1].astype(np.int64)


def repeated_charges(charges: Floats, natoms: int, *where: str) -> Floats:
    if len(charges) == 0 or natoms % len(charges):
        raise InputError(
            f"<charges> needs one entry for each of the {natoms} atoms, or for each atom of a molecule that "
            f"repeats; it has {len(charges)}",
            *where,
        )
    return np.tile(charges, natoms // len(charges))
