"""What a branch measures besides temperatures and currents. Each is evaluated on every bead, then averaged."""

import re
import runpy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from ipi.engine.properties import getall
from ipi.utils.units import unit_to_user

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import ANGSTROM, ASE_MOMENTUM, DALTON, DEBYE, ELECTRONVOLT, PICOSECOND
from ipi_npi.dynamics.perturbations import repeated_charges
from ipi_npi.measurements.kit import estimators
from ipi_npi.rings.regions import AXES, Ruler, Slab, choose_atoms, element, nearest_images
from ipi_npi.rings.ring import Frame

Measure = Callable[[Frame], Floats]

# The tags that each kind reads. Those that take `each` are means over atoms.
_PER_ATOM = ("atoms", "species", "slab", "each")
KINDS = {
    "position": (*_PER_ATOM, "axis", "power", "origin"),
    "velocity": (*_PER_ATOM, "axis"),
    "oh_length": _PER_ATOM,
    "gyration": _PER_ATOM,
    "kinetic_cv": _PER_ATOM,
    "dipole": ("atoms", "species", "charges"),
    "property": ("property",),
    "python": ("file", "function", "unit"),
}
_NEEDED = {"dipole": ("charges",), "property": ("property",), "python": ("file", "function")}


@dataclass
class Observable:
    """The content of <observable>."""

    name: str
    kind: str
    axis: str
    each: bool
    unit: str
    atoms: Ints
    species: Any
    slab: Slab | None
    power: int
    origin: float
    charges: Floats
    property: str
    file: str
    function: str

    def __post_init__(self) -> None:
        validate.name(self.name, "observable")
        validate.count(self.power, "power", 12)
        given = {tag: np.size(getattr(self, tag)) > 0 for tag in ("atoms", "species", "charges")}
        given |= {tag: bool(getattr(self, tag)) for tag in ("slab", "each", "origin", "unit", *_NEEDED["python"])}
        given |= {"property": bool(self.property), "power": self.power != 1, "axis": self.axis != "z"}
        for tag, is_given in given.items():
            if is_given and tag not in KINDS[self.kind]:
                raise InputError(f"{tag} has no meaning for <observable kind='{self.kind}'>", tag)
            if not is_given and tag in _NEEDED.get(self.kind, ()):
                raise InputError(f"<observable kind='{self.kind}'> needs a <{tag}>")
        if self.each and self.slab:
            raise InputError("each='True' needs a fixed set of atoms, not a <slab>", "slab")


@dataclass
class Correlation:
    """<A(0) B(t)> of two observables, given by name."""

    name: str
    first: str
    second: str

    def __post_init__(self) -> None:
        validate.name(self.name, "correlation")


@dataclass
class Probe:
    """An observable, ready to measure one system."""

    unit: str
    components: list[str]  # a single value has one empty label
    measure: Measure


def make_probe(observable: Observable, start: Frame, system: Any) -> Probe:
    """`start` is the branch point, without forces."""
    where = f"observable:{observable.name}"
    if observable.kind == "property":
        return _property(observable.property, system)
    if observable.kind == "python":
        return _python(observable, start, where)
    chosen = choose_atoms(start.rings.names, observable.atoms, observable.species, where)
    if observable.kind == "dipole":
        return _dipole(repeated_charges(observable.charges, len(chosen), where) * chosen, observable, start)
    if observable.kind == "oh_length":
        chosen &= np.array([element(name) == "H" for name in start.rings.names])
    atoms = np.flatnonzero(chosen)
    unit, per_atom = _per_atom(observable, atoms, start, where)
    if observable.each:
        return Probe(unit, [str(atom) for atom in atoms], per_atom)
    slab = observable.slab
    ruler = Ruler(start.rings.cell, slab.axis if slab else "z", start.rings.masses)

    def mean(frame: Frame) -> Floats:
        values = per_atom(frame)
        if slab:
            values = values[slab.holds(ruler.fractions(frame.centroids)[atoms])]
        return np.array([values.mean() if len(values) else np.nan])

    return Probe(unit, [""], mean)


def _per_atom(observable: Observable, atoms: Ints, start: Frame, where: str) -> tuple[str, Measure]:
    axis, power, rings = AXES.index(observable.axis), observable.power, start.rings

    def position(frame: Frame) -> Floats:
        return (((frame.positions[atoms, axis] - observable.origin) / ANGSTROM) ** power).mean(axis=1)

    def velocity(frame: Frame) -> Floats:
        return frame.mode_momenta[atoms, axis, 0] / rings.masses[atoms] * (PICOSECOND / ANGSTROM / rings.nbeads**0.5)

    def gyration(frame: Frame) -> Floats:
        return np.sqrt((frame.mode_positions[atoms, :, 1:] ** 2).sum(axis=(1, 2)) / rings.nbeads) / ANGSTROM

    def kinetic_cv(frame: Frame) -> Floats:
        return estimators.centroid_virial_energies(frame)[atoms] / ELECTRONVOLT

    if observable.kind == "oh_length":
        return "angstrom", _oh_lengths(atoms, start, where)
    return {
        "position": (f"angstrom{power if power > 1 else ''}", position),
        "velocity": ("angstrom_per_ps", velocity),
        "gyration": ("angstrom", gyration),
        "kinetic_cv": ("eV", kinetic_cv),
    }[observable.kind]


def _oh_lengths(hydrogens: Ints, start: Frame, where: str) -> Measure:
    """Each hydrogen keeps the oxygen that is nearest at the branch point."""
    oxygens = np.flatnonzero([element(name) == "O" for name in start.rings.names])
    if len(oxygens) == 0 or len(hydrogens) == 0:
        raise InputError("kind='oh_length' needs oxygen atoms, and hydrogen among the chosen atoms", where)
    centroids, cell = start.centroids, start.rings.cell
    distances = (np.linalg.norm(nearest_images(centroids[oxygens] - centroids[h], cell), axis=1) for h in hydrogens)
    partners = oxygens[[row.argmin() for row in distances]]
    bonds = centroids[hydrogens] - centroids[partners]
    shifts = (nearest_images(bonds, cell) - bonds)[:, :, None]

    def measure(frame: Frame) -> Floats:
        bonds = frame.positions[hydrogens] - frame.positions[partners] + shifts
        return np.sqrt(np.einsum("iab,iab->ib", bonds, bonds)).mean(axis=1) / ANGSTROM

    return measure


def _dipole(charges: Floats, observable: Observable, start: Frame) -> Probe:
    offset = np.zeros(3)
    if len(observable.charges) < len(charges):
        # i-PI never folds positions, so a molecule that the cell's edge cuts at the start stays cut alike.
        molecules = start.centroids.reshape(-1, len(observable.charges), 3)
        arms = (molecules - molecules[:, :1]).reshape(-1, 3)
        offset = charges @ (nearest_images(arms, start.rings.cell) - arms)
    return Probe("debye", list(AXES), lambda frame: (charges @ frame.centroids + offset) / DEBYE)


def _numbered(size: int) -> list[str]:
    return [str(index) for index in range(size)] if size > 1 else [""]


def _property(text: str, system: Any) -> Probe:
    name, unit, _, _ = getall(text)
    entry = system.properties.property_dict[name]
    dimension, size = entry.get("dimension", "undefined"), entry.get("size", 1)
    scale = unit_to_user(dimension, unit, 1.0) if unit else 1.0
    label = re.sub(r"\W+", "_", unit.replace("/", "_per_")) or ("" if dimension == "undefined" else "atomic_unit")
    components = _numbered(system.beads.nbeads if size == "nbeads" else int(size))
    return Probe(label, components, lambda _: np.ravel(np.array(system.properties[text][0], float)) * scale)


def _python(observable: Observable, start: Frame, where: str) -> Probe:
    from ase import Atoms

    rings = start.rings
    blank = Atoms([element(name) for name in rings.names], cell=rings.cell.T / ANGSTROM, pbc=True)
    blank.set_masses(rings.masses / DALTON)

    def on_bead(frame: Frame, bead: int) -> Floats:
        atoms = blank.copy()
        atoms.positions = frame.positions[:, :, bead] / ANGSTROM
        atoms.set_momenta(frame.momenta[:, :, bead] / ASE_MOMENTUM)
        value = function(atoms)
        if value is None:
            raise TypeError("it returns None instead of a number or an array")
        return np.ravel(np.array(value, float))

    def failure(error: Exception) -> str:
        return f"the function {observable.function} of observable {observable.name!r} failed: {error!r}"

    def measure(frame: Frame) -> Floats:
        try:
            return np.mean([on_bead(frame, bead) for bead in range(rings.nbeads)], axis=0).reshape(size)
        except Exception as error:
            raise NPIError(failure(error)) from error

    try:
        function = runpy.run_path(observable.file)[observable.function]
        size = len(on_bead(start, 0))
    except Exception as error:
        raise InputError(failure(error), where) from error
    return Probe(observable.unit, _numbered(size), measure)
