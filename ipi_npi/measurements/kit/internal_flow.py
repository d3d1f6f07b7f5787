"""The noisiest term of the beads' convective flux, which is averaged between the samples too.

With dv a bead's velocity less its centroid's, and < > the mean over the ring, that term is

    C = <(m dv² / 2) dv> . n

Beads run at P times the temperature, so C swings in proportion to P, and at the rings' own
frequencies. Samples that are many steps apart see that as white noise, which in water matches the
virial part's at 16 beads. But C needs no forces. So each sample's C is replaced by its mean
over the steps since the last sample, which has the same expectation in a steady state.
"""

import numpy as np

from ipi_npi.base.arrays import Floats, Singles
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.ring import Rings

# With fewer beads in a ring, C is quiet as it is.
_FEWEST_BEADS = 8
# With fewer atoms, a look at the momenta can cost as much as a time step.
_FEWEST_ATOMS = 100
# So many values of C bring its noise down to that of the flux's other terms.
_VALUES_A_SAMPLE = 8


def is_worth_averaging(rings: Rings, sample_stride: int) -> bool:
    """Tell whether C is noisy, and there are steps between the samples at which to take it."""
    has_many_beads = rings.nbeads >= _FEWEST_BEADS
    is_large = len(rings.masses) >= _FEWEST_ATOMS
    has_physical_masses = bool((rings.mass_factors == 1).all())
    return has_many_beads and is_large and has_physical_masses and sample_stride > 1


class InternalFlow:
    """Sums each atom's C between two samples, in atomic units.

    Args:
        rings: The system, with the physical mass on every mode.
        normal: The direction n of the flux, (3,).
        sample_stride: The time steps between samples.

    Attributes:
        stride: The time steps between calls of `glance`.
        state: The arrays that a checkpoint must hold.
    """

    def __init__(self, rings: Rings, normal: Floats, sample_stride: int) -> None:
        longest = max(1, sample_stride // _VALUES_A_SAMPLE)
        self.stride = max(steps for steps in range(1, longest + 1) if sample_stride % steps == 0)
        self._masses = rings.masses
        self._normal = normal.astype(np.float32)
        # Mode 0 is the centroid, which is left out.
        self._to_beads = rings.to_beads.astype(np.float32)
        self._to_beads[0] = 0

        self._sums = np.zeros(len(rings.masses))
        self._count = np.zeros((), np.int64)
        self.state = {"internal_flow.sums": self._sums, "internal_flow.count": self._count}

    def glance(self, mode_momenta: Floats) -> Floats:
        """Add each atom's C to the sums, and return it, (atoms,)."""
        rows = mode_momenta.reshape(-1, len(self._to_beads)).astype(np.float32)
        momenta = (rows @ self._to_beads).reshape(mode_momenta.shape)
        flows = _flows(momenta, self._masses, self._normal)
        self._sums += flows
        self._count += 1
        return flows

    def correction(self, mode_momenta: Floats) -> Floats:
        """At a sample, return each atom's mean C less its present one, and begin new sums."""
        present = self.glance(mode_momenta)
        mean = self._sums / self._count
        self._sums[:] = 0
        self._count[...] = 0
        return mean - present


@kernel
def _flows(momenta: Singles, masses: Floats, normal: Singles) -> Floats:
    """Return C, (atoms,), from the beads' momenta m dv, (atoms, 3, beads)."""
    natoms, _, nbeads = momenta.shape
    nx, ny, nz = normal
    flows = np.empty(natoms)
    for atom in range(natoms):
        total = np.float32(0)
        for bead in range(nbeads):
            px = momenta[atom, 0, bead]
            py = momenta[atom, 1, bead]
            pz = momenta[atom, 2, bead]
            total += (px * px + py * py + pz * pz) * (px * nx + py * ny + pz * nz)
        flows[atom] = total / (2 * masses[atom] ** 2 * nbeads)
    return flows
