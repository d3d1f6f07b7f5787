"""Which atoms are meant: by index, label, element, neighbour and molecule.

Cells have their vectors as columns, and lengths are in bohr. ASE and SciPy are slow to load, so
each function imports what it needs of them.
"""

import itertools
import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Value
from ipi_npi.base.units import ANGSTROM

# Atoms are bonded within this multiple of the sum of their covalent radii.
_BOND_TOLERANCE = 1.3

# The names of a water model's charge site, of a lone pair and of a dummy atom, perhaps numbered.
MASSLESS_SITE = re.compile(r"(M|MW|OM|EP|EPW|LP|DUM?)\d*", re.IGNORECASE)
# One to three letters after any digits, as in OW, 1HB or O18.
_LETTERS_OF_NAME = re.compile(r"\d*(?P<letters>[A-Za-z]{1,3})(?![A-Za-z])")
_HYDROGEN_ISOTOPES = ("D", "DW", "T", "TW")
_CHARMM_IONS = {"SOD": "Na", "POT": "K", "CES": "Cs", "RUB": "Rb"}
_LAST_NATURAL_ELEMENT = 94
# Force fields name these elements' atoms by adding letters, so CA may be a carbon. These three
# names never mean that.
_ORGANIC_ELEMENTS = "HCNOSP"
_ALWAYS_TWO_LETTERS = ("CL", "SI", "SE")
# A name that starts with one of these, and spells no other element, is an atom of it too.
_OTHER_INITIALS = "FBI"

# Parts that several tags share.
ChosenAtoms = Annotated[Ints, Value("Only these atoms, by index from 0.")]
ChosenSpecies = Annotated[Sequence[str], Value("Only atoms with these labels.")]
Charges = Annotated[
    Floats,
    Value(
        "In e, for every atom or for one molecule that repeats. [-0.819154, 0.409577, 0.409577] is "
        "exact for q-TIP4P/F in a uniform field."
    ),
]


def choose_atoms(names: Sequence[str], atoms: Ints, species: Sequence[str], where: str) -> Mask:
    """Return which atoms, (atoms,), pass both filters. An empty filter lets all pass.

    Args:
        names: Every atom's label.
        atoms: The indices to choose.
        species: The labels to choose.
        where: The tag that holds the filters, for errors.

    Raises:
        InputError: If an index or a label does not exist, or if no atom passes.
    """
    validate.indices(atoms, len(names), where, "atoms")
    unknown_labels = set(species) - set(names)
    if unknown_labels:
        label = str(min(unknown_labels))
        raise InputError(f"<species> names {label!r}, but no atom has that label", where, "species")
    chosen = np.ones(len(names), bool)
    if len(atoms) > 0:
        chosen &= np.isin(np.arange(len(names)), atoms)
    if len(species) > 0:
        chosen &= np.isin(names, species)
    if not chosen.any():
        raise InputError("none of the <atoms> is of the <species>", where)
    return chosen


def repeated_charges(charges: Floats, natoms: int, *where: str) -> Floats:
    """Return every atom's charge, (atoms,), from those of all atoms or of a molecule that repeats.

    Raises:
        InputError: If the charges do not repeat to `natoms`. It points at the tags `where`.
    """
    if len(charges) == 0 or natoms % len(charges) != 0:
        raise InputError(
            f"<charges> needs one entry for each of the {natoms} atoms, or for each atom of a "
            f"molecule that repeats; it has {len(charges)}",
            *where,
        )
    return np.tile(charges, natoms // len(charges))


def readings(name: str) -> list[str]:
    """Return the elements that an atom's name may stand for, with one of one letter first.

    Ca gives Ca alone, CA gives C and Ca, and MW gives none.
    """
    from ase.data import atomic_numbers

    match = _LETTERS_OF_NAME.match(name)
    if match is None or MASSLESS_SITE.fullmatch(name):
        return []
    if match["letters"] in atomic_numbers:
        return [match["letters"]]
    letters = match["letters"].upper()
    if letters in _HYDROGEN_ISOTOPES:
        return ["H"]

    # What the name spells if its case is put right.
    symbol = _CHARMM_IONS.get(letters, letters[:2].capitalize())
    is_element = 0 < atomic_numbers.get(symbol, 0) <= _LAST_NATURAL_ELEMENT
    spelt = [symbol] if is_element else []
    if len(letters) == 1 or letters in _ALWAYS_TWO_LETTERS:
        return spelt
    initial = letters[0]
    if initial in _ORGANIC_ELEMENTS:
        return [initial, *spelt]
    if initial in _OTHER_INITIALS and not spelt:
        return [initial]
    return spelt


def element(label: str) -> str:
    """Return the chemical symbol behind a label such as D, O18 or OW, or X if it does not tell."""
    if label == "Z":
        # i-PI knows this label as an isotope of hydrogen.
        return "H"
    candidates = readings(label)
    # HO and OS are a hydroxyl's hydrogen and an ester's oxygen, not holmium and osmium.
    if len(candidates) == 1 or candidates in (["H", "Ho"], ["O", "Os"]):
        return candidates[0]
    return "X"


def nearest_neighbours(positions: Floats, cell: Floats | None) -> tuple[Floats, Ints]:
    """Find each atom's closest other atom or periodic image.

    Args:
        positions: (atoms, 3).
        cell: The periodic cell, or None for a cluster.

    Returns:
        The distance to that neighbour and its index, each (atoms,).
    """
    from scipy.spatial import KDTree

    indices = np.arange(len(positions))
    if cell is None:
        images, atom_of_image = positions, indices
    else:
        positions, images, atom_of_image = _with_nearby_images(positions, cell)
    # The closest point to an atom is itself, so the second one is its neighbour.
    distances, found = KDTree(images, balanced_tree=False).query(positions, k=2)
    # A lone atom has no second point, for which the tree gives an index past the end.
    closest, second = atom_of_image[found % len(images)].T
    # Of two atoms in one place, either may come first.
    neighbours = np.where(second == indices, closest, second)
    return distances[:, 1], neighbours


def _with_nearby_images(positions: Floats, cell: Floats) -> tuple[Floats, Floats, Ints]:
    """Return the wrapped positions, their images in and near the cell, and each image's atom."""
    from ase.geometry import minkowski_reduce

    # In the reduced cell, the 26 cells around it hold every nearest image.
    reduced_cell, _ = minkowski_reduce(cell.T)
    vectors = np.array(reduced_cell)
    inverse = np.linalg.inv(vectors)
    fractions = positions @ inverse % 1
    wrapped = fractions @ vectors

    # An image further from the cell than any atom is from its neighbour inside cannot matter.
    distances_inside, _ = nearest_neighbours(wrapped, None)
    margins = distances_inside.max() * np.linalg.norm(inverse, axis=0)
    reach_from_centre = 0.5 + margins + 1e-9

    images = []
    atom_of_image = []
    for cells in itertools.product((-1, 0, 1), repeat=3):
        shift = np.array(cells)
        is_near = (np.abs(fractions + shift - 0.5) <= reach_from_centre).all(axis=1)
        images.append(wrapped[is_near] + shift @ vectors)
        atom_of_image.append(np.flatnonzero(is_near))
    return wrapped, np.concatenate(images), np.concatenate(atom_of_image)


def join_rings(
    positions: Floats, cell: Floats, longest_link: Floats | float = 0.0
) -> tuple[Floats, int]:
    """Undo the wrapping of beads into the cell, so that each follows the nearest image of the last.

    Args:
        positions: The beads in i-PI's layout, (beads, 3 * atoms).
        cell: The periodic cell.
        longest_link: A length, or one for each atom. A link between two beads that is no longer
            stays as it is, since a model's cell may be smaller than its rings.

    Returns:
        The joined positions in the same shape, and how many rings the cell's edge had split.
    """
    beads = positions.reshape(len(positions), -1, 3)
    links = np.diff(beads, axis=0, prepend=beads[:1])
    is_long = np.linalg.norm(links, axis=-1) > longest_link
    whole_cells = np.rint(links @ np.linalg.inv(cell).T)
    jumps = whole_cells * is_long[..., None]
    joined = beads - jumps.cumsum(axis=0) @ cell.T
    was_split = jumps.any(axis=(0, 2))
    return joined.reshape(positions.shape), int(was_split.sum())


def find_molecules(names: Sequence[str], centroids: Floats, cell: Floats) -> Ints:
    """Return each atom's molecule, (atoms,), from the bonds that the covalent radii imply."""
    from ase import Atoms
    from ase.neighborlist import natural_cutoffs, neighbor_list
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    symbols = [element(name) for name in names]
    atoms = Atoms(symbols, centroids / ANGSTROM, cell=cell.T / ANGSTROM, pbc=True)
    first, second = neighbor_list("ij", atoms, natural_cutoffs(atoms, mult=_BOND_TOLERANCE))
    bonds = coo_array((np.ones(len(first)), (first, second)), shape=(len(atoms), len(atoms)))
    _, molecules = connected_components(bonds, directed=False)
    return molecules.astype(np.int64)
