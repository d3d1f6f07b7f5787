"""Baths with exponential memory, which one extra momentum for each direction and mode carries exactly."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.baths import Bath
from ipi_npi.rings.ring import Rings


class Drude:
    """Exact steps of length `dt` for each pair of a momentum and its extra one, both over the root of the mass."""

    def __init__(self, rings: Rings, baths: Sequence[Bath], dt: float) -> None:
        self._decay, self._spread = np.zeros((2, len(baths), 2, 2))
        for index, bath in enumerate(baths):
            if bath.mode == "drude":
                coupling = (bath.tau * bath.memory_time) ** -0.5
                self._decay[index] = decay = expm(
                    dt * np.array([[0, coupling], [-coupling, -1 / bath.memory_time]])
                )
                variances, directions = np.linalg.eigh(np.eye(2) - decay @ decay.T)
                self._spread[index] = directions * np.sqrt(variances.clip(0))
        self._root_masses, self._root_factors = (
            np.sqrt(rings.masses)[:, None] * rings.free,
            np.sqrt(rings.mass_factors),
        )

    def act(
        self,
        momenta: Floats,
        extras: Floats,
        labels: Ints,
        speeds: Floats,
        noise: Singles,
        heat: Floats,
    ) -> float:
        """As `Langevin.act`, with two blocks of noise for each atom. `speeds` has the root of P kT for each bath."""
        spread = self._spread * speeds[:, None, None]
        return _step(
            momenta,
            extras,
            labels,
            noise,
            self._decay,
            spread,
            self._root_masses,
            self._root_factors,
            heat,
        )


@kernel
def _step(
    momenta: Floats,
    extras: Floats,
    labels: Ints,
    noise: Singles,
    decay: Floats,
    spread: Floats,
    root_masses: Floats,
    root_factors: Floats,
    heat: Floats,
) -> float:
    every_atom, member, total = len(noise) == len(labels), 0, 0.0
    for atom in range(len(labels)):
        bath = labels[atom]
        if bath < 0:
            continue
        block = atom if every_atom else member
        member += 1
        (pp, ps), (sp, ss) = decay[bath]
        (p_first, p_second), (s_first, s_second) = spread[bath]
        for axis in range(3):
            for mode in range(momenta.shape[2] if root_masses[atom, axis] else 0):
                root = root_masses[atom, axis] * root_factors[mode]
                old, extra = momenta[atom, axis, mode] / root, extras[atom, axis, mode]
                first, second = noise[block, 0, axis, mode], noise[block, 1, axis, mode]
                new = pp * old + ps * extra + p_first * first + p_second * second
                extras[atom, axis, mode] = (
                    sp * old + ss * extra + s_first * first + s_second * second
                )
                momenta[atom, axis, mode], gain = new * root, (new * new - old * old) / 2
                heat[bath, min(mode, 1)] += gain
                total += gain
    return total
