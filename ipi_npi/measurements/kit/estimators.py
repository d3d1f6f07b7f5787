"""Bead estimators. Each evaluates its quantity on every bead, and then averages over the P beads.

They serve the live sampling of a branch and stored trajectories alike. All are in atomic units,
in which k = 1. Beads run at P times the physical temperature.
"""

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.kernels import kernel
from ipi_npi.base.units import DALTON, INVERSE_CM
from ipi_npi.measurements.kit import carried
from ipi_npi.rings.ring import Frame, Rings

# The columns of `thermal_terms`.
BEADS, CENTROID, FREEDOMS, ATOMS = range(4)
THERMAL_TERMS = 4

# The columns of `flux_terms`, and their names in the summary.
CONVECTIVE, VIRIAL, SPRINGS, CENTROID_FLUX = range(4)
FLUX_PARTS = ("convective", "virial", "springs", "irving_kirkwood_centroid")

_FASTEST_HYDROGEN = 4000 * INVERSE_CM
_LARGEST_STABLE_ANGLE = 0.8  # radians in a time step


def thermal_terms(frame: Frame) -> Floats:
    """Return each atom's terms of the kinetic temperature, with the shape (atoms, 4).

    With the momenta p_k of the normal modes and their masses m_k, the columns are

        BEADS       sum_k p_k² / (m_k P²)
        CENTROID    p_0² / (m P)
        FREEDOMS    the directions in which the atom is free
        ATOMS       1

    Over any set of atoms, kT is the sum of BEADS or of CENTROID over the sum of FREEDOMS.
    """
    rings = frame.rings
    if not rings.fixcom:
        return _thermal_terms(frame.thermal_momenta, rings.masses, rings.mass_factors, rings.free)

    # A given branch point may still drift at time zero, so the drift is taken out first.
    shares = rings.held_shares
    momenta = frame.thermal_momenta.copy()
    momenta[:, :, 0] -= np.outer(shares, momenta[:, :, 0].sum(axis=0))
    terms = _thermal_terms(momenta, rings.masses, rings.mass_factors, rings.free)

    # Of an atom's P modes only the centroid loses its share of a freedom. Its column is scaled so
    # that it can be divided by the beads' freedoms too.
    kept = 1 - shares / rings.nbeads
    terms[:, FREEDOMS] *= kept
    if len(shares) > 1:
        terms[:, CENTROID] *= kept / (1 - shares)
    else:
        terms[:, CENTROID] = np.nan
    return terms


@kernel
def _thermal_terms(momenta: Floats, masses: Floats, mass_factors: Floats, free: Floats) -> Floats:
    natoms, _, nbeads = momenta.shape
    inverse_factors = 1 / mass_factors
    terms = np.zeros((natoms, THERMAL_TERMS))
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


def temperature(sums: Floats, column: int = BEADS) -> Floats:
    """Return kT from sums of `thermal_terms`, which lie along the last axis.

    It is NaN where nothing could move.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        return sums[..., column] / sums[..., FREEDOMS]


def centroid_virial_energies(frame: Frame) -> Floats:
    """Return each atom's quantum kinetic energy, by the centroid-virial estimator.

        K = K_centroid - sum_beads (r - r_centroid) . F / (2 P)

    Out of equilibrium there is no one temperature, so the centroid's own kinetic energy stands in
    for the usual 3 kT / 2.
    """
    assert frame.mode_forces is not None
    rings = frame.rings
    internal_positions = frame.mode_positions[:, :, 1:]
    internal_forces = frame.mode_forces()[:, :, 1:]
    virials = np.einsum("iak,iak->i", internal_positions, internal_forces)
    twice_centroid = thermal_terms(frame)[:, CENTROID] / (1 - rings.held_shares / rings.nbeads)
    return (twice_centroid - virials / rings.nbeads) / 2


def flux_terms(frame: Frame, normal: Floats) -> Floats:
    """Return each atom's terms of the Irving-Kirkwood flux along `normal`, shaped (atoms, 4).

    With a bead's velocity v, its kinetic and potential energy e, and its virial W, and with < > for
    the mean over the ring, the columns are

        CONVECTIVE      <e v> . n
        VIRIAL          n . <W v>
        SPRINGS         the springs' energy per bead, times <v> . n
        CENTROID_FLUX   <e> <v> . n + n . <W> <v>

    The first two make the bead estimator. The last is what is left of it if every bead has its
    centroid's velocity. A column's sum over a slab, divided by the slab's width, is an energy
    current. All are NaN if the forces came without per-atom data. With energies alone,
    VIRIAL is NaN, and CENTROID_FLUX has its first term only.
    """
    return flux_and_carried_terms(frame, normal)[0]


def flux_and_carried_terms(frame: Frame, normal: Floats) -> tuple[Floats, Floats]:
    """Return `flux_terms`, and beside them each atom's terms of `carried`, shaped (atoms, 15)."""
    natoms = len(frame.mode_positions)
    terms = np.full((natoms, len(FLUX_PARTS)), np.nan)
    means = np.full((natoms, carried.TERMS), np.nan)
    if frame.atom_energies is None:
        return terms, means
    rings = frame.rings
    virials = frame.atom_virials
    if virials is None:
        virials = np.zeros((natoms, 3, 3, rings.nbeads))
    _bead_flux(
        frame.momenta,
        frame.mass_velocities,
        rings.masses,
        frame.atom_energies,
        virials,
        normal,
        terms,
        means,
    )
    _spring_flux(frame.mode_positions, rings.masses, rings.frequencies, terms, means)
    if frame.atom_virials is None:
        terms[:, VIRIAL] = np.nan
    return terms, means


def irving_kirkwood(parts: Floats) -> Floats:
    """Return the bead estimator from values with the parts of `flux_terms` on the last axis."""
    return parts[..., CONVECTIVE] + parts[..., VIRIAL]


@kernel
def _bead_flux(
    momenta: Floats,
    mass_velocities: Floats,
    masses: Floats,
    energies: Floats,
    virials: Floats,
    normal: Floats,
    terms: Floats,
    means: Floats,
) -> None:
    # The sums over the ring hold u = m v, and are divided by the mass at the end.
    natoms, _, nbeads = momenta.shape
    nx, ny, nz = normal
    for atom in range(natoms):
        half_inverse_mass = 0.5 / masses[atom]
        to_mean_velocity = 1 / (masses[atom] * nbeads)
        convective = 0.0
        ring_energy = 0.0
        ring_potential = 0.0
        ring_pressure = 0.0
        for bead in range(nbeads):
            ux = mass_velocities[atom, 0, bead]
            uy = mass_velocities[atom, 1, bead]
            uz = mass_velocities[atom, 2, bead]
            px = momenta[atom, 0, bead]
            py = momenta[atom, 1, bead]
            pz = momenta[atom, 2, bead]
            energy = (px * ux + py * uy + pz * uz) * half_inverse_mass + energies[atom, bead]
            u_forward = ux * nx + uy * ny + uz * nz
            p_forward = px * nx + py * ny + pz * nz
            convective += energy * u_forward
            # p and u differ only if the modes' masses are scaled.
            ring_pressure += (p_forward + u_forward) * u_forward * half_inverse_mass
            ring_energy += energy
            ring_potential += energies[atom, bead]

        virial = 0.0
        centroid_virial = 0.0
        forward = 0.0
        squared_speed = 0.0
        for axis in range(3):
            ring_motion = 0.0
            for bead in range(nbeads):
                ring_motion += mass_velocities[atom, axis, bead]
            ring_stress = 0.0
            for along in range(3):
                if normal[along] == 0:
                    continue
                for bead in range(nbeads):
                    stress = normal[along] * virials[atom, along, axis, bead]
                    virial += stress * mass_velocities[atom, axis, bead]
                    ring_stress += stress
            velocity = ring_motion * to_mean_velocity
            centroid_virial += ring_stress / nbeads * velocity
            forward += normal[axis] * velocity
            squared_speed += velocity**2
            means[atom, carried.VELOCITY + axis] = velocity
            means[atom, carried.STRESS + axis] = ring_stress / nbeads

        centroid_energy = 0.5 * masses[atom] * squared_speed + ring_potential / nbeads
        terms[atom, CONVECTIVE] = convective * to_mean_velocity
        terms[atom, VIRIAL] = virial * to_mean_velocity
        terms[atom, CENTROID_FLUX] = centroid_virial + ring_energy / nbeads * forward
        means[atom, carried.ATOMS] = 1
        means[atom, carried.FORWARD] = forward
        means[atom, carried.ENERGY] = ring_energy / nbeads
        means[atom, carried.CENTROID_ENERGY] = centroid_energy
        means[atom, carried.CENTROID_CONVECTION] = centroid_energy * forward
        means[atom, carried.MOMENTUM] = masses[atom] * forward
        means[atom, carried.PRESSURE] = ring_pressure / nbeads
        means[atom, carried.CENTROID_PRESSURE] = masses[atom] * forward**2


@kernel
def _spring_flux(
    positions: Floats, masses: Floats, frequencies: Floats, terms: Floats, means: Floats
) -> None:
    natoms, _, nbeads = positions.shape
    for atom in range(natoms):
        stretch = 0.0
        for axis in range(3):
            for mode in range(nbeads):
                stretch += (frequencies[mode] * positions[atom, axis, mode]) ** 2
        energy = 0.5 * masses[atom] * stretch / nbeads
        means[atom, carried.SPRING_ENERGY] = energy
        terms[atom, SPRINGS] = energy * means[atom, carried.FORWARD]


def centroid_convection(frame: Frame) -> Floats:
    """Return (m v² / 2 + <U>) v for each centroid, with the shape (atoms, 3).

    <U> is the atom's potential energy, averaged over its ring. The internal modes' kinetic energy,
    which grows with P, is left out.
    """
    assert frame.atom_energies is not None
    velocities = frame.centroid_velocities
    kinetic = 0.5 * frame.rings.masses * (velocities**2).sum(axis=1)
    potential = frame.atom_energies.mean(axis=1)
    return velocities * (kinetic + potential)[:, None]


def fastest_vibration(rings: Rings, finest_step: float) -> float:
    """Return a generous bound on the fastest angular frequency, which needs no forces.

    It is the lower of two. Stretches soften slowly with mass, from that of a bond to hydrogen. And
    a time step that is stable resolves every vibration.
    """
    lightest = rings.masses[rings.mobile].min()
    by_mass = _FASTEST_HYDROGEN * (DALTON / lightest) ** 0.25
    by_step = _LARGEST_STABLE_ANGLE / finest_step
    return float(min(by_mass, by_step))


@kernel
def add_by_label(totals: Floats, labels: Ints, terms: Floats) -> None:
    """Add each atom's row of `terms` to the row of `totals` that its label names, if any."""
    for atom in range(len(labels)):
        if labels[atom] >= 0:
            for column in range(terms.shape[1]):
                totals[labels[atom], column] += terms[atom, column]


def bin_labels(fractions: Floats, bins: int) -> Ints:
    """Return the bin that each cell fraction falls into."""
    return np.minimum((fractions * bins).astype(np.int64), bins - 1)
