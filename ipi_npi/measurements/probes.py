"""The functions of one instant that an <observable> can name. Each is evaluated on every bead, then averaged."""

import runpy
from collections.abc import Callable

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import ANGSTROM, ASE_MOMENTUM, DALTON, DEBYE, ELECTRONVOLT, PICOSECOND
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import Kind
from ipi_npi.measurements.kit.recording import Probe, Setup
from ipi_npi.rings.atoms import element, repeated_charges
from ipi_npi.rings.observables import Observable
from ipi_npi.rings.regions import AXES, Ruler, nearest_images
from ipi_npi.rings.ring import Frame

Measure = Callable[[Frame], Floats]

_PER_ATOM = ("atoms", "species", "slab", "each")
KINDS = {
    "position": Kind(
        "the mean of one coordinate of the chosen atoms", (*_PER_ATOM, "axis", "power", "origin")
    ),
    "velocity": Kind("that of their velocities", (*_PER_ATOM, "axis")),
    "oh_length": Kind("that of their O-H bonds", _PER_ATOM),
    "gyration": Kind("that of their rings' radii", _PER_ATOM),
    "kinetic_cv": Kind("that of their centroid-virial kinetic energies", _PER_ATOM),
    "dipole": Kind("their total dipole moment", ("atoms", "species", "charges"), ("charges",)),
    "property": Kind("any of i-PI's", ("property",), ("property",)),
    "python": Kind("a function of yours", ("file", "function", "unit"), ("file", "function")),
}


def make_probe(observable: Observable, setup: Setup) -> Probe:
    start, where = setup.start, observable.where()
    if observable.kind == "property":
        return setup.property_probe(observable)
    if observable.kind == "python":
        return _python(observable, start, where)
    chosen = observable.chosen(start.rings.names)
    if observable.kind == "dipole":
        return _dipole(
            repeated_charges(observable.charges, len(chosen), where) * chosen, observable, start
        )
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
        return (((frame.positions[atoms, axis] - observable.origin) / ANGSTROM) ** power).mean(
            axis=1
        )

    def velocity(frame: Frame) -> Floats:
        return (
            frame.mode_momenta[atoms, axis, 0]
            / rings.masses[atoms]
            * (PICOSECOND / ANGSTROM / rings.nbeads**0.5)
        )

    def gyration(frame: Frame) -> Floats:
        return (
            np.sqrt((frame.mode_positions[atoms, :, 1:] ** 2).sum(axis=(1, 2)) / rings.nbeads)
            / ANGSTROM
        )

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
        raise InputError(
            "kind='oh_length' needs oxygen atoms, and hydrogen among the chosen atoms", where
        )
    centroids, cell = start.centroids, start.rings.cell
    distances = (
        np.linalg.norm(nearest_images(centroids[oxygens] - centroids[h], cell), axis=1)
        for h in hydrogens
    )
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


def numbered(size: int) -> list[str]:
    return [str(index) for index in range(size)] if size > 1 else [""]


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
            return np.mean([on_bead(frame, bead) for bead in range(rings.nbeads)], axis=0).reshape(
                size
            )
        except Exception as error:
            raise NPIError(failure(error)) from error

    try:
        function = runpy.run_path(observable.file)[observable.function]
        size = len(on_bead(start, 0))
    except Exception as error:
        raise InputError(failure(error), where) from error
    return Probe(observable.unit, numbered(size), measure)
