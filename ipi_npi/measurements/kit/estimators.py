"""Bead estimators. Each evaluates its quantity on every bead and then averages; all are in atomic units.

They serve the live sampling of a branch and stored trajectories alike.
"""

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.kernels import kernel
from ipi_npi.base.units import DALTON, INVERSE_CM
from ipi_npi.rings.ring import Frame, Rings

# The columns of `thermal_terms`.
BEADS, CENTROID, FREEDOMS, ATOMS = range(4)
FLUX_PARTS = ("convective", "virial", "springs", "irving_kirkwood_centroid")
_FASTEST_HYDROGEN = 4000 * INVERSE_CM
_LARGEST_STABLE_ANGLE = 0.8


def thermal_terms(frame: Frame) -> Floats:
    """(atoms, 4): twice the kinetic energy, scaled for beads and for centroids; free directions; and 1.

    Over any set of atoms, kT is the sum of column BEADS or CENTROID over the sum of column FREEDOMS.
    """
    rings = frame.rings
    if not rings.fixcom:
        return _thermal_terms(frame.thermal_momenta, rings.masses, rings.mass_factors, rings.free)
    shares, momenta = rings.held_shares, frame.thermal_momenta.copy()
    # A given branch point may still drift at time zero.
    momenta[:, :, 0] -= np.outer(shares, momenta[:, :, 0].sum(axis=0))
    terms = _thermal_terms(momenta, rings.masses, rings.mass_factors, rings.free)
    # Of an atom's P modes only the centroid loses its share, so its column is scaled to fit the beads' freedoms.
    kept = 1 - shares / rings.nbeads
    terms[:, FREEDOMS] *= kept
    terms[:, CENTROID] *= kept / (1 - shares) if len(shares) > 1 else np.nan
    return terms


@kernel
def _thermal_terms(momenta: Floats, masses: Floats, mass_factors: Floats, free: Floats) -> Floats:
    natoms, _, nbeads = momenta.shape
    inverse_factors = 1 / mass_factors
    terms = np.zeros((natoms, 4))
    for atom in range(natoms):
        for axis in range(3):
            total = 0.0
            for mode in range(nbeads):
                total += momenta[atom, axis, mode] ** 2 * inverse_factors[mode]
            weight = free[atom, axis] / (masses[atom] * nbeads)
            terms[atom, BEADS] += weight * total / nbeads
            terms[atom, CENTROID] += weight * momenta[atom, axis, 0] ** 2
            terms[atom, FREEDOMS] += free[atom, axis]
        terms[atom, ATOMS] = 1
    return terms


def centroid_virial_energies(frame: Frame) -> Floats:
    """Each atom's quantum kinetic energy. Its centroid's own kinetic energy stands in for 3 kT / 2."""
    assert frame.mode_forces is not None
    virials = np.einsum("iak,iak->i", frame.mode_positions[:, :, 1:], frame.mode_forces()[:, :, 1:])
    rings = frame.rings
    centroids = thermal_terms(frame)[:, CENTROID] / (1 - rings.held_shares / rings.nbeads)
    return (centroids - virials / rings.nbeads) / 2


def flux_terms(frame: Frame, normal: Floats) -> Floats:
    """(atoms, 4): each atom's Irving-Kirkwood term along `normal`, in the order of FLUX_PARTS.

    Their sum over a slab, divided by its width, is the energy current through it. The first two parts are
    the bead estimator. The third is the spring energy that moves along with the centroid. The fourth is
    what is left of the first two if every bead has its centroid's velocity.
    """
    if frame.atom_energies is None or frame.atom_virials is None:
        return np.full((len(frame.mode_positions), len(FLUX_PARTS)), np.nan)
    rings = frame.rings
    terms = _bead_flux(
        frame.momenta,
        frame.mass_velocities,
        rings.masses,
        frame.atom_energies,
        frame.atom_virials,
        normal,
    )
    if rings.nbeads > 1:
        _spring_flux(frame.mode_positions, frame.mode_momenta, rings.frequencies, normal, terms)
    return terms


def centroid_convection(frame: Frame) -> Floats:
    """(atoms, 3): the flow of each centroid's own kinetic energy and of its ring's mean potential energy."""
    assert frame.atom_energies is not None
    masses, velocities = frame.rings.masses, frame.centroid_velocities
    return (
        velocities
        * (0.5 * masses * (velocities**2).sum(axis=1) + frame.atom_energies.mean(axis=1))[:, None]
    )


def fastest_vibration(rings: Rings, finest_step: float) -> float:
    """A generous bound that needs no forces: stretches soften slowly with mass, and a stable step resolves them."""
    by_mass = _FASTEST_HYDROGEN * (DALTON / rings.masses[rings.mobile].min()) ** 0.25
    return float(min(by_mass, _LARGEST_STABLE_ANGLE / finest_step))


@kernel
def _bead_flux(
    momenta: Floats,
    mass_velocities: Floats,
    masses: Floats,
    energies: Floats,
    virials: Floats,
    normal: Floats,
) -> Floats:
    natoms, _, nbeads = momenta.shape
    terms = np.zeros((natoms, 4))
    nx, ny, nz = normal
    for atom in range(natoms):
        half_inverse_mass = 0.5 / masses[atom]
        convective = virial = energy = drift = centroid = 0.0
        for bead in range(nbeads):
            ux = mass_velocities[atom, 0, bead]
            uy = mass_velocities[atom, 1, bead]
            uz = mass_velocities[atom, 2, bead]
            twice = (
                momenta[atom, 0, bead] * ux
                + momenta[atom, 1, bead] * uy
                + momenta[atom, 2, bead] * uz
            )
            own, forward = (
                twice * half_inverse_mass + energies[atom, bead],
                ux * nx + uy * ny + uz * nz,
            )
            convective, energy, drift = convective + own * forward, energy + own, drift + forward
        for along in range(3):
            if normal[along] != 0:
                for axis in range(3):
                    stress = motion = 0.0
                    for bead in range(nbeads):
                        own, speed = (
                            normal[along] * virials[atom, along, axis, bead],
                            mass_velocities[atom, axis, bead],
                        )
                        virial, stress, motion = virial + own * speed, stress + own, motion + speed
                    centroid += stress * motion
        terms[atom, 3] = (centroid + energy * drift) / (masses[atom] * nbeads**2)
        terms[atom, 0] = convective / (masses[atom] * nbeads)
        terms[atom, 1] = virial / (masses[atom] * nbeads)
    return terms


@kernel
def _spring_flux(
    positions: Floats, momenta: Floats, frequencies: Floats, normal: Floats, terms: Floats
) -> None:
    natoms, _, nbeads = positions.shape
    for atom in range(natoms):
        stretch = drift = 0.0
        for axis in range(3):
            drift += momenta[atom, axis, 0] * normal[axis]
            for mode in range(nbeads):
                stretch += (frequencies[mode] * positions[atom, axis, mode]) ** 2
        terms[atom, 2] = 0.5 * stretch * drift / nbeads**1.5


@kernel
def add_by_label(totals: Floats, labels: Ints, terms: Floats) -> None:
    """Add each atom's row of `terms` to the row of `totals` that its label names; negative labels name none."""
    for atom in range(len(labels)):
        if labels[atom] >= 0:
            for column in range(terms.shape[1]):
                totals[labels[atom], column] += terms[atom, column]


def bin_labels(fractions: Floats, bins: int) -> Ints:
    return np.minimum((fractions * bins).astype(np.int64), bins - 1)


def temperature(sums: Floats, column: int = BEADS) -> Floats:
    """kT from sums of `thermal_terms` along the last axis; NaN where nothing could move."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return sums[..., column] / sums[..., FREEDOMS]
