"""Which atoms are meant: by index, label, element and molecule."""

import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Value
from ipi_npi.base.units import ANGSTROM

_BOND_TOLERANCE = 1.3
_LAST_NATURAL_ELEMENT = 94
_IONS = {"SOD": "Na", "POT": "K", "CES": "Cs", "RUB": "Rb"}  # CHARMM's names
MASSLESS_SITE = re.compile(r"(M|MW|OM|EP|EPW|LP|DUM?)\d*", re.IGNORECASE)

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
        raise InputError(
            f"<species> names {str(label)!r}, but no atom has that label", where, "species"
        )
    chosen = np.isin(np.arange(len(names)), atoms) if len(atoms) else np.ones(len(names), bool)
    if len(species):
        chosen &= np.isin(names, species)
    if not chosen.any():
        raise InputError("none of the <atoms> is of the <species>", where)
    return chosen


def readings(name: str) -> list[str]:
    """The elements that an atom name may stand for: CA gives C and Ca. A reading of one letter comes first."""
    from ase.data import atomic_numbers

    parts = re.match(r"\d*([A-Za-z]{1,3})(?![A-Za-z])", name)
    if parts is None or MASSLESS_SITE.fullmatch(name):
        return []
    if parts[1] in atomic_numbers:
        return [parts[1]]
    letters = parts[1].upper()
    if letters in ("D", "DW", "T", "TW"):
        return ["H"]
    pair = _IONS.get(letters, letters[:2].capitalize())
    found = [pair] if 0 < atomic_numbers.get(pair, 0) <= _LAST_NATURAL_ELEMENT else []
    if letters in ("CL", "SI", "SE") or (found and letters[0] not in "HCNOSP") or len(letters) == 1:
        return found
    return [letters[0], *found] if letters[0] in "HCNOSPFBI" else []


def element(label: str) -> str:
    """The chemical symbol behind a label such as D, O18 or OW; X if the label alone does not tell."""
    found = ["H"] if label == "Z" else readings(label)
    return found[0] if len(found) == 1 or found in (["H", "Ho"], ["O", "Os"]) else "X"


def nearest_neighbours(positions: Floats, cell: Floats | None) -> tuple[Floats, Ints]:
    """Each atom's distance to the closest other atom or periodic image, and that atom's index."""
    from ase.geometry import minkowski_reduce
    from scipy.spatial import KDTree

    own = np.arange(len(positions))
    images, owners = positions, own
    if cell is not None:
        rows = np.array(minkowski_reduce(cell.T)[0])
        inverse = np.linalg.inv(rows)
        fractions = positions @ inverse % 1
        positions = fractions @ rows
        # An image further from the cell than any atom is from its neighbour inside cannot matter.
        reach = (
            0.5
            + nearest_neighbours(positions, None)[0].max() * np.linalg.norm(inverse, axis=0)
            + 1e-9
        )
        shifts = np.indices((3, 3, 3)).reshape(3, -1).T - 1
        near = [own[(np.abs(fractions + shift - 0.5) <= reach).all(axis=1)] for shift in shifts]
        images = np.concatenate(
            [positions[atoms] + shift @ rows for atoms, shift in zip(near, shifts, strict=True)]
        )
        owners = np.concatenate(near)
    distances, found = KDTree(images, balanced_tree=False).query(positions, k=2)
    found = owners[found % len(owners)]
    return distances[:, 1], np.where(found[:, 1] == own, found[:, 0], found[:, 1])


def join_rings(
    positions: Floats, cell: Floats, longest_link: Floats | float = 0.0
) -> tuple[Floats, int]:
    """Undo the wrapping of (beads, 3 * atoms) positions, and count the rings that the cell's edge had split.

    A link shorter than its atom's `longest_link` stays, since a model's cell may be smaller than its rings.
    """
    beads = positions.reshape(len(positions), -1, 3)
    links = np.diff(beads, axis=0, prepend=beads[:1])
    jumps = (
        np.rint(links @ np.linalg.inv(cell).T)
        * (np.linalg.norm(links, axis=-1) > longest_link)[..., None]
    )
    joined = beads - jumps.cumsum(axis=0) @ cell.T
    return joined.reshape(positions.shape), int(jumps.any(axis=(0, 2)).sum())


def find_molecules(names: Sequence[str], centroids: Floats, cell: Floats) -> Ints:
    """Each atom's molecule, from bonds shorter than 1.3 times the sum of the covalent radii."""
    from ase import Atoms
    from ase.neighborlist import natural_cutoffs, neighbor_list
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    atoms = Atoms(
        [element(name) for name in names], centroids / ANGSTROM, cell=cell.T / ANGSTROM, pbc=True
    )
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
