"""The functions of one instant that an <observable> can name.

Each is evaluated on every bead, and then averaged. Their values are in the probe's own unit.
"""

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

_CHOICE = ("atoms", "species", "slab", "each")
KINDS = {
    "position": Kind(
        "the mean of one coordinate of the chosen atoms", (*_CHOICE, "axis", "power", "origin")
    ),
    "velocity": Kind("that of their velocities", (*_CHOICE, "axis")),
    "oh_length": Kind("that of their O-H bonds", _CHOICE),
    "gyration": Kind("that of their rings' radii", _CHOICE),
    "kinetic_cv": Kind("that of their centroid-virial kinetic energies", _CHOICE),
    "dipole": Kind("their total dipole moment", ("atoms", "species", "charges"), ("charges",)),
    "property": Kind("any of i-PI's", ("property",), ("property",)),
    "python": Kind("a function of yours", ("file", "function", "unit"), ("file", "function")),
}


def make_probe(observable: Observable, setup: Setup) -> Probe:
    """Make an observable ready to measure the system of this branch.

    Raises:
        InputError: If it does not fit the system, or a user's function fails on the branch point.
    """
    start = setup.start
    if observable.kind == "property":
        return setup.property_probe(observable)
    if observable.kind == "python":
        return _users_function(observable, start)
    if observable.kind == "dipole":
        return _dipole(observable, start)

    chosen = observable.chosen(start.rings.names)
    if observable.kind == "oh_length":
        chosen &= np.array([element(name) == "H" for name in start.rings.names])
    atoms = np.flatnonzero(chosen)
    of_each_atom = _OF_EACH_ATOM[observable.kind](observable, atoms, start)
    if observable.each:
        return of_each_atom
    return _mean_over_atoms(of_each_atom, observable, atoms, start)


def numbered(size: int) -> list[str]:
    """Return labels for the components of an array: their indices, or one empty label."""
    return [str(index) for index in range(size)] if size > 1 else [""]


def _labels(atoms: Ints) -> list[str]:
    return [str(atom) for atom in atoms]


def _mean_over_atoms(probe: Probe, observable: Observable, atoms: Ints, start: Frame) -> Probe:
    """Average over the chosen atoms, or over those of them that are in the slab at the time."""
    slab = observable.slab
    ruler = Ruler(start.rings.cell, slab.axis if slab else "z", start.rings.masses)

    def measure(frame: Frame) -> Floats:
        values = probe.measure(frame)
        if slab:
            fractions = ruler.fractions(frame.centroids)
            values = values[slab.holds(fractions[atoms])]
        return np.array([values.mean() if len(values) else np.nan])

    return Probe(probe.unit, [""], measure)


def _position(observable: Observable, atoms: Ints, start: Frame) -> Probe:
    """(x - origin)^power, where the power is taken on each bead."""
    axis = AXES.index(observable.axis)
    power = observable.power

    def measure(frame: Frame) -> Floats:
        distances = (frame.positions[atoms, axis] - observable.origin) / ANGSTROM
        return (distances**power).mean(axis=1)

    unit = f"angstrom{power}" if power > 1 else "angstrom"
    return Probe(unit, _labels(atoms), measure)


def _velocity(observable: Observable, atoms: Ints, start: Frame) -> Probe:
    """The centroid's velocity, p_0 / (m sqrt(P))."""
    axis = AXES.index(observable.axis)
    masses = start.rings.masses[atoms]
    scale = PICOSECOND / ANGSTROM / start.rings.nbeads**0.5

    def measure(frame: Frame) -> Floats:
        return frame.mode_momenta[atoms, axis, 0] / masses * scale

    return Probe("angstrom_per_ps", _labels(atoms), measure)


def _gyration(observable: Observable, atoms: Ints, start: Frame) -> Probe:
    """The root mean square distance of a ring's beads from its centroid."""

    def measure(frame: Frame) -> Floats:
        internal_modes = frame.mode_positions[atoms, :, 1:]
        return np.sqrt((internal_modes**2).sum(axis=(1, 2)) / start.rings.nbeads) / ANGSTROM

    return Probe("angstrom", _labels(atoms), measure)


def _kinetic_energy(observable: Observable, atoms: Ints, start: Frame) -> Probe:
    def measure(frame: Frame) -> Floats:
        return estimators.centroid_virial_energies(frame)[atoms] / ELECTRONVOLT

    return Probe("eV", _labels(atoms), measure)


def _oh_length(observable: Observable, hydrogens: Ints, start: Frame) -> Probe:
    """The distance of each hydrogen from the oxygen that was nearest at the branch point."""
    oxygens = np.flatnonzero([element(name) == "O" for name in start.rings.names])
    if len(oxygens) == 0 or len(hydrogens) == 0:
        message = "kind='oh_length' needs oxygen atoms, and hydrogen among the chosen atoms"
        raise InputError(message, observable.where())
    centroids = start.centroids
    cell = start.rings.cell
    partners = []
    for hydrogen in hydrogens:
        separations = nearest_images(centroids[oxygens] - centroids[hydrogen], cell)
        partners.append(oxygens[np.linalg.norm(separations, axis=1).argmin()])
    first_bonds = centroids[hydrogens] - centroids[partners]
    image_shifts = (nearest_images(first_bonds, cell) - first_bonds)[:, :, None]

    def measure(frame: Frame) -> Floats:
        bonds = frame.positions[hydrogens] - frame.positions[partners] + image_shifts
        lengths = np.sqrt(np.einsum("iab,iab->ib", bonds, bonds))
        return lengths.mean(axis=1) / ANGSTROM

    return Probe("angstrom", _labels(hydrogens), measure)


_OF_EACH_ATOM: dict[str, Callable[[Observable, Ints, Frame], Probe]] = {
    "position": _position,
    "velocity": _velocity,
    "gyration": _gyration,
    "kinetic_cv": _kinetic_energy,
    "oh_length": _oh_length,
}


def _dipole(observable: Observable, start: Frame) -> Probe:
    """The sum of q r over the chosen atoms, with whole molecules."""
    chosen = observable.chosen(start.rings.names)
    charges = repeated_charges(observable.charges, len(chosen), observable.where()) * chosen
    offset = np.zeros(3)
    if len(observable.charges) < len(charges):
        # i-PI never folds positions, so a molecule that the cell's edge cuts at the start stays
        # cut alike. One constant makes up for that.
        molecules = start.centroids.reshape(-1, len(observable.charges), 3)
        arms = (molecules - molecules[:, :1]).reshape(-1, 3)
        offset = charges @ (nearest_images(arms, start.rings.cell) - arms)

    def measure(frame: Frame) -> Floats:
        return (charges @ frame.centroids + offset) / DEBYE

    return Probe("debye", list(AXES), measure)


def _users_function(observable: Observable, start: Frame) -> Probe:
    """A function from the user's file, which gets each bead as ASE Atoms."""
    from ase import Atoms

    rings = start.rings
    blank = Atoms([element(name) for name in rings.names], cell=rings.cell.T / ANGSTROM, pbc=True)
    blank.set_masses(rings.masses / DALTON)

    def on_bead(function: Callable[[Atoms], object], frame: Frame, bead: int) -> Floats:
        atoms = blank.copy()
        atoms.positions = frame.positions[:, :, bead] / ANGSTROM
        atoms.set_momenta(frame.momenta[:, :, bead] / ASE_MOMENTUM)
        value = function(atoms)
        if value is None:
            raise TypeError("it returns None instead of a number or an array")
        return np.ravel(np.array(value, float))

    def failure(error: Exception) -> str:
        culprit = f"the function {observable.function} of observable {observable.name!r}"
        return f"{culprit} failed: {error!r}"

    try:
        function = runpy.run_path(observable.file)[observable.function]
        size = len(on_bead(function, start, 0))
    except Exception as error:
        raise InputError(failure(error), observable.where()) from error

    def measure(frame: Frame) -> Floats:
        try:
            values = [on_bead(function, frame, bead) for bead in range(rings.nbeads)]
            return np.mean(values, axis=0).reshape(size)
        except Exception as error:
            raise NPIError(failure(error)) from error

    return Probe(observable.unit, numbered(size), measure)
