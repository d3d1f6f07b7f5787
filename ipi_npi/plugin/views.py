"""Reads i-PI's bound objects into our arrays, in atomic units."""

from collections.abc import Iterable

import numpy as np
from ipi.engine.beads import Beads
from ipi.engine.forcefields import ForceField
from ipi.engine.motion import Dynamics
from ipi.engine.normalmodes import NormalModes
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, from_ipi, snapshot
from ipi_npi.rings.ring import Frame, Rings


def rings_of(nm: NormalModes) -> Rings:
    """Return a copy of a system's masses, cell, temperature, normal modes and constraints.

    It takes the system's `nm`, since a thermostat is given no more, and that leads to the rest.
    """
    fixed_coordinates = np.asarray(nm.motion.fixatoms_dof, dtype=int)
    free = np.ones(3 * nm.natoms)
    free[fixed_coordinates] = 0
    return Rings(
        names=[str(name) for name in np.asarray(nm.beads.names)],
        masses=snapshot(nm.beads.m),
        cell=snapshot(nm.forces.cell.h),
        temperature=float(nm.ensemble.temp),
        frequencies=snapshot(nm.omegak),
        mass_factors=snapshot(nm.nm_factor),
        free=free.reshape(-1, 3),
        fixcom=bool(nm.motion.fixcom),
    )


def centroids_of(beads: Beads) -> Floats:
    """Return a copy of the rings' centroids, (atoms, 3)."""
    return snapshot(beads.qc).reshape(-1, 3)


def frame_of(system: System) -> Frame:
    """Return a frame with positions and momenta alone, so that no force is evaluated."""
    momenta = from_ipi(system.nm.pnm)
    return Frame(
        rings_of(system.nm),
        mode_positions=from_ipi(system.nm.qnm),
        mode_momenta=momenta,
        thermal_momenta=momenta,
    )


def mean_potential(system: System) -> float:
    """Return the potential energy as a mean over the beads. i-PI computes it if need be."""
    return float(np.mean(np.asarray(system.forces.pots)))


def has_barostat(motion: Dynamics) -> bool:
    """Return whether the dynamics change the cell."""
    return motion.enstype in ("npt", "nst")


def with_members(fields: Iterable[ForceField]) -> list[ForceField]:
    """Return the force fields, with the members of each <ffcommittee> ahead of the committee."""
    found: list[ForceField] = []
    for field in fields:
        found.extend(getattr(field, "fflist", ()))
        found.append(field)
    return found
