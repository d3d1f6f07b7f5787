"""Whether the starting atoms, masses and cell make sense together, wherever they came from."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from ase.data import atomic_numbers, covalent_radii
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, snapshot
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON
from ipi_npi.formats.species import MASSES, fits
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin.views import rings_of
from ipi_npi.rings.atoms import element, join_rings, nearest_neighbours
from ipi_npi.rings.ring import Rings

_GRAM_PER_CM3 = DALTON / ANGSTROM**3 / 1.66053907
_DENSEST_G_CM3 = 25  # osmium has 22.6
_CLOSEST = 0.65  # of the sum of the covalent radii
_LONGEST_BOND_TO_H_ANGSTROM = 1.5
_MODEL_SURFACES = ("harmonic", "dummy", "gas", "double", "dw", "morse", "bath")


def longest_links(rings: Rings) -> Floats:
    """For each atom, eight times a free ring's spread from bead to bead: heat never stretches a link so far."""
    return 8 / np.sqrt(rings.masses * rings.nbeads * rings.temperature)


def join_split_rings(system: System) -> list[str]:
    rings = rings_of(system.nm)
    joined, split = join_rings(snapshot(system.beads.q), rings.cell, longest_links(rings))
    if not split:
        return []
    system.beads.q = joined
    return [
        f"The cell's edge splits {split} of the starting rings, which are joined by nearest images."
    ]


def _elements(names: Sequence[str]) -> list[str]:
    known = {name: element(name) for name in set(names)}
    return [known[name] for name in names]


def _radii(rings: Rings) -> Floats:
    """Covalent radii in bohr; NaN for a label that is no element, or whose mass shows that it only looks like one."""
    atoms = zip(rings.names, _elements(rings.names), rings.masses / DALTON, strict=True)
    numbers = np.array(
        [atomic_numbers[symbol] * (name in MASSES or fits(symbol, m)) for name, symbol, m in atoms]
    )
    return np.where(numbers, covalent_radii[numbers] * ANGSTROM, np.nan)


def check_not_shrunk(rings: Rings, centroids: Floats) -> None:
    """Refuse a structure that names no unit, and whose closest atoms suggest angstrom read as bohr."""
    radii = _radii(rings)
    distances, nearest = nearest_neighbours(centroids, None)
    if 0 < np.median(distances / (radii + radii[nearest])) < _CLOSEST:
        raise InputError(
            f"neighbouring atoms are only {np.median(distances) / ANGSTROM:.2f} angstrom apart. The xyz file names no "
            "length unit, so it is read as bohr; add units='angstrom', or units='atomic_unit' if that is right",
            "file",
        )


def _density(masses: Floats, cell: Floats) -> float:
    return float(masses.sum() / abs(np.linalg.det(cell)) / _GRAM_PER_CM3)


def _pair(names: Sequence[str], first: int, second: int) -> str:
    other = "its image" if first == second else f"{second} ({names[second]})"
    return f"atom {first} ({names[first]}) and {other}"


def overview(names: Sequence[str], masses: Floats, cell: Floats, positions: Floats) -> str:
    counts = Counter(_elements(names))
    order = sorted(counts, key=lambda symbol: ("C" in counts and symbol not in ("C", "H"), symbol))
    formula = "".join(f"{symbol}{counts[symbol] if counts[symbol] > 1 else ''}" for symbol in order)
    distances, nearest = nearest_neighbours(positions.mean(axis=0).reshape(-1, 3), cell)
    atom = int(distances.argmin())
    return (
        f"formula {formula}, density {_density(masses, cell):.4g} g/cm3, shortest distance "
        f"{distances[atom] / ANGSTROM:.3f} angstrom, between {_pair(names, atom, nearest[atom])}"
    )


def _is_model(document: Document) -> bool:
    """Whether every force is one for which labels and distances mean nothing."""
    used = {force.get("forcefield", "").strip() for force in document.root.iter("force")}
    return all(
        field.tag in ("ffchain", "fftube")
        or (
            field.tag == "ffdirect"
            and field.findtext("pes", "dummy").strip().lower().startswith(_MODEL_SURFACES)
        )
        for field in document.root
        if field.tag.startswith("ff") and field.get("name", "").strip() in used
    )


def doubts(document: Document, rings: Rings, positions: Floats) -> list[str]:
    is_model = _is_model(document)
    notes = [*_mass_doubts(document, rings, is_model), *_ring_doubts(rings, positions)]
    return (
        notes
        if is_model
        else [*notes, *_place_doubts(rings, positions.mean(axis=0).reshape(-1, 3))]
    )


def _mass_doubts(document: Document, rings: Rings, is_model: bool) -> Iterator[str]:
    kinds = dict.fromkeys(zip(map(str, rings.names), (rings.masses / DALTON).tolist(), strict=True))
    odd = []
    for name, mass in kinds:
        symbol = element(name)
        if symbol == "X":
            continue
        lacks_unit = abs(mass * DALTON / MASSES.get(name, MASSES[symbol]) - 1) < 0.005
        is_other_isotope = (
            name != symbol
            and name != "H2"
            and name in MASSES
            and abs(mass / MASSES[name] - 1) > 0.02
        )
        if lacks_unit or is_other_isotope or not (is_model or fits(symbol, mass)):
            odd.append(f"{name} has {mass:.5g} dalton")
    if odd:
        yield (
            f"Masses do not fit their labels: {', '.join(odd[:4])}. <masses> needs units='dalton', and <labels> "
            "changes no mass."
        )
    unknown = [name for name in dict.fromkeys(map(str, rings.names)) if element(name) == "X"]
    if unknown and document.root.find(".//*[@by='molecule']") is not None:
        yield f"The labels {', '.join(unknown[:8])} name no one element, so by='molecule' cannot tell their bonds."


def _ring_doubts(rings: Rings, positions: Floats) -> Iterator[str]:
    links = np.linalg.norm(
        (positions - np.roll(positions, 1, axis=0)).reshape(len(positions), -1, 3), axis=-1
    ).max(0)
    atom = int((links / longest_links(rings)).argmax())
    if links[atom] > longest_links(rings)[atom]:
        yield (
            f"Neighbouring beads of atom {atom} start {links[atom] / ANGSTROM:.3g} angstrom apart, far more than this "
            "temperature allows. Are the frames those of one ring?"
        )


def _place_doubts(rings: Rings, centroids: Floats) -> Iterator[str]:
    radii, density = _radii(rings), _density(rings.masses, rings.cell)
    distances, nearest = nearest_neighbours(centroids, rings.cell)
    ratios = np.nan_to_num(distances / (radii + radii[nearest]), nan=1)
    if ratios.min() < _CLOSEST:
        atom = int(ratios.argmin())
        yield (
            f"Only {distances[atom] / ANGSTROM:.3f} angstrom lie between {_pair(rings.names, atom, nearest[atom])}, "
            "counting periodic images. Check the elements, the units of positions and cell, and the cell's edges."
        )
    if density > _DENSEST_G_CM3:
        yield f"The density is {density:.4g} g/cm3, above that of any element. Check the cell's unit and the masses."
    symbols = np.array(_elements(rings.names))
    bonds = distances[(symbols == "H") & (np.array(rings.names) != "H2")] / ANGSTROM
    if (
        len(bonds)
        and np.isin(symbols, ["C", "N", "O"]).any()
        and bonds.min() > _LONGEST_BOND_TO_H_ANGSTROM
    ):
        yield f"No hydrogen has a neighbour within {bonds.min():.2f} angstrom. Are positions in bohr read as angstrom?"
