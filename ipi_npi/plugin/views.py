"""i-PI's bound objects as our arrays."""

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
    free = np.ones(3 * nm.natoms)
    free[np.asarray(nm.motion.fixatoms_dof, dtype=int)] = 0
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
    return snapshot(beads.qc).reshape(-1, 3)


def frame_of(system: System) -> Frame:
    """Positions and momenta; no force is evaluated."""
    momenta = from_ipi(system.nm.pnm)
    return Frame(rings_of(system.nm), from_ipi(system.nm.qnm), momenta, momenta)


def has_barostat(motion: Dynamics) -> bool:
    return motion.enstype in ("npt", "nst")


def with_members(fields: Iterable[ForceField]) -> list[ForceField]:
    """Each committee comes after the force fields that it holds."""
    return [item for field in fields for item in (*getattr(field, "fflist", ()), field)]
