"""Tests a system's force fields against themselves, for `check --forces`.

The force fields must be running. The tests move the beads, and do not put them back. They
leave fixed coordinates alone, since the forces on those are never used.
"""

from typing import NamedTuple

import numpy as np
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, from_ipi, snapshot
from ipi_npi.clients.kinds import Offer, Supply
from ipi_npi.plugin.energy_probe import EnergyProbe
from ipi_npi.plugin.per_atom import PerAtomData
from ipi_npi.plugin.views import mean_potential, rings_of

# The steps of a finite difference, in bohr for each coordinate, in the order of trying.
# Cutoffs favour a short step, and single precision a long one.
_STEPS = (1e-3, 1e-2, 1e-4, 1e-5)
_RATTLE = 0.03  # bohr
_DISPLACEMENT = 0.003  # bohr for each coordinate, about as in a run


class SumErrors(NamedTuple):
    """How far the sums of per-atom data are from the totals that a force field gives.

    Attributes:
        supply: The data that came. The error of those that did not is NaN.
        energy: |sum_i e_i - V| / sum_i |e_i|, of the means over the beads.
        virial: The same for the virial, with the largest component above and below the line.
    """

    supply: Supply
    energy: float
    virial: float


def rattle(system: System) -> None:
    """Move each ring a little at random, since a perfect lattice has no forces to test.

    The next forces come with per-atom data, for `sum_errors`.
    """
    positions = snapshot(system.beads.q)
    PerAtomData(system).request(True)
    shifts = np.random.default_rng(0).normal(0, _RATTLE, 3 * system.beads.natoms)
    system.beads.q = positions + shifts * _free_coordinates(system)


def _free_coordinates(system: System) -> Floats:
    """Return 1 for each coordinate that i-PI moves and 0 for a fixed one, (3 * atoms,)."""
    return rings_of(system.nm).free.ravel()


def sum_errors(system: System) -> SumErrors:
    """Compare the per-atom energies and virials with the totals, just after `rattle`."""
    source = PerAtomData(system)
    energies, virials = source.collect()
    source.request(False)
    if energies is None:
        return SumErrors(Supply(Offer.NOTHING, source.missing), energy=np.nan, virial=np.nan)
    energies = energies.mean(axis=-1)
    # The totals may be near zero, so the terms set the scale.
    energy_error = _relative(energies.sum() - mean_potential(system), np.abs(energies).sum())
    if virials is None:
        return SumErrors(Supply(Offer.ENERGIES, source.missing), energy_error, virial=np.nan)

    virials = virials.mean(axis=-1)
    # i-PI sums the virial over the beads, and keeps its upper triangle.
    total_virial = np.asarray(system.forces.vir) / system.beads.nbeads
    virial_excess = np.triu(virials.sum(axis=0) - total_virial)
    virial_error = _relative(virial_excess, np.abs(virials).sum(axis=0).max())
    return SumErrors(Supply(Offer.VIRIALS), energy_error, virial_error)


def change_error(system: System, probe: EnergyProbe) -> float:
    """Return how far the per-atom energies are from changing, in sum, as the whole energy does.

    Only their changes enter the heat flux, and a large zero of energy would hide an error in
    those from `sum_errors`. The beads are displaced along the forces, and the sum is compared with
    the energy and with the forces' work. The better counts, since the first may be coarse in
    single precision, and the second holds outer fields. It is NaN if there is no force.
    """
    positions = from_ipi(system.beads.q)
    forces = from_ipi(snapshot(system.forces.f) * _free_coordinates(system))
    if not forces.any():
        return np.nan
    shift = _DISPLACEMENT * forces / np.sqrt(np.mean(forces**2))
    ahead = probe.evaluate(positions + shift)
    behind = probe.evaluate(positions - shift)
    if ahead.lacks_energies or behind.lacks_energies:
        return np.nan
    of_atoms = (ahead.atom_energies - behind.atom_energies).sum()
    of_whole = (ahead.energy - behind.energy).sum()
    by_forces = -np.vdot(ahead.forces + behind.forces, shift)
    return min(_relative(of_atoms - change, abs(change)) for change in (of_whole, by_forces))


def slope_error(system: System, good_enough: float) -> float:
    """Return how far the forces are from the gradient of the energy, as a relative error.

    Along a direction d, the slope [V(q + h d) - V(q - h d)] / 2h should be -F . d. The result is
    the worse of two directions: along the forces, which shows a wrong factor, and at random,
    which shows a lost term. It is NaN if there is neither a force nor a slope to test.

    Args:
        system: The system, at the positions q.
        good_enough: Below this error, no other step h is tried.
    """
    positions = snapshot(system.beads.q)
    free = _free_coordinates(system)
    forces = snapshot(system.forces.f) * free

    def error_along(direction: Floats, typical_slope: float) -> float:
        expected = -np.vdot(forces, direction)
        smallest = np.inf
        for step in _STEPS:
            slope = _slope(system, positions, direction, step)
            error = _relative(slope - expected, max(typical_slope, abs(slope)))
            smallest = min(smallest, error)
            if smallest < good_enough:
                break
        return smallest

    random_direction = np.random.default_rng(1).normal(size=forces.shape) * free
    at_random = error_along(random_direction, float(np.linalg.norm(forces)))
    rms_force = np.sqrt(np.mean(forces**2))
    if rms_force == 0:
        return np.nan if at_random == 0 else at_random
    along_forces = error_along(forces / rms_force, rms_force * forces.size)
    return max(at_random, along_forces)


def _slope(system: System, positions: Floats, direction: Floats, step: float) -> float:
    """Return the central difference of the energy, summed over the beads."""
    system.beads.q = positions + step * direction
    ahead = float(system.forces.pot)
    system.beads.q = positions - step * direction
    behind = float(system.forces.pot)
    return (ahead - behind) / (2 * step)


def _relative(error: Floats | float, scale: float) -> float:
    """Return the largest |error| over `scale`. No error at all is 0, even on a scale of 0."""
    largest = float(np.abs(error).max())
    if largest == 0:
        return 0.0
    return float(np.divide(largest, scale))
