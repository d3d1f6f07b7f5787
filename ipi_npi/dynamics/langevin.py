"""The exact Ornstein-Uhlenbeck step on normal-mode momenta, in atomic units."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats, Ints, Singles, along_beads, from_ipi
from ipi_npi.base.kernels import kernel
from ipi_npi.dynamics.baths.pile import pile_friction
from ipi_npi.rings.ring import NOWHERE, Rings


class Langevin:
    """Friction and noise on the momenta, for several baths at once.

    The momentum p of normal mode k of an atom of mass m obeys

        dp = -gamma_k p dt + sqrt(2 gamma_k m f_k P kT) dW,

    where f_k is the mode's mass factor. The beads run at P times the physical temperature. For a
    step of any length the solution is

        p -> exp(-gamma_k dt) p + sqrt(m f_k P kT (1 - exp(-2 gamma_k dt))) xi,

    where xi is a unit normal number. Fixed coordinates are left alone.

    Args:
        rings: The system.
        temperatures: The physical kT, which broadcasts to (baths, modes).
        frictions: gamma, (baths, modes), in 1/time.
        dt: The length of a step.
    """

    def __init__(self, rings: Rings, temperatures: Floats, frictions: Floats, dt: float) -> None:
        self._decay = np.exp(-frictions * dt)
        variance = rings.nbeads * temperatures * rings.mass_factors
        self._unscaled_spread = np.sqrt(-variance * np.expm1(-2 * frictions * dt))
        self._spread = self._unscaled_spread
        self._root_masses = np.sqrt(rings.masses)[:, None] * rings.free
        self._inverse_factors = 1 / rings.mass_factors

    def scale_temperatures(self, factors: Floats) -> None:
        """Give each bath this multiple, (baths,), of the temperature that it was made with."""
        self._spread = self._unscaled_spread * np.sqrt(factors)[:, None]

    def act(self, momenta: Floats, labels: Ints, noise: Floats | Singles, heat: Floats) -> float:
        """Take one step for the atoms that are in a bath.

        Args:
            momenta: Those of the normal modes, (atoms, 3, modes), which are changed in place.
            labels: Each atom's bath, or NOWHERE, (atoms,).
            noise: xi, as a (3, modes) block for each atom that is in a bath, or for every atom.
            heat: (baths, 2). The kinetic energy that a bath gives to the centroids is added to its
                first column, and what it gives to the internal modes to its second.

        Returns:
            The energy that the rings gained. Like `heat`, it is summed over the beads.
        """
        return _step(
            momenta,
            labels,
            noise,
            self._decay,
            self._spread,
            self._root_masses,
            self._inverse_factors,
            heat,
        )


@dataclass
class GlobalLangevin:
    """i-PI's langevin or pile_l thermostat, on all atoms. It draws its noise in i-PI's order.

    Attributes:
        rings: The system.
        generator: The source of the noise.
        tau: The inverse of the friction, which for pile_l is that on the centroids.
        pile_scale: For pile_l, i-PI's <pile_lambda>. None chooses langevin.
        centroid_temperature: i-PI's <pile_centroid_t>. None or 0 takes that of the rings.
    """

    rings: Rings
    generator: np.random.Generator
    tau: float
    pile_scale: float | None = None
    centroid_temperature: float | None = None

    def prepare(self, dt: float) -> None:
        """Set up steps of length `dt`, as those of one bath that holds every atom."""
        rings = self.rings
        temperatures = np.full(rings.nbeads, rings.temperature)
        if self.centroid_temperature:
            temperatures[0] = self.centroid_temperature
        if self.pile_scale is None:
            frictions = np.full(rings.nbeads, 1 / self.tau)
        else:
            frictions = pile_friction(rings, self.tau, self.pile_scale)
        self._langevin = Langevin(rings, temperatures[None], frictions[None], dt)
        self._labels = np.zeros(len(rings.masses), np.int64)

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        """Take one step in place, and return the energy that the rings gained."""
        ipi_shape = (self.rings.nbeads, 3 * len(self._labels))
        noise = from_ipi(self.generator.standard_normal(ipi_shape))
        if self.pile_scale is None:
            # i-PI's langevin gives these numbers to the beads, and its pile_l to the modes.
            noise = along_beads(noise, self.rings.to_modes)
        unused_heat = np.zeros((1, 2))
        return self._langevin.act(mode_momenta, self._labels, noise, unused_heat)


@kernel
def _step(
    momenta: Floats,
    labels: Ints,
    noise: Floats | Singles,
    decay: Floats,
    spread: Floats,
    root_masses: Floats,
    inverse_factors: Floats,
    heat: Floats,
) -> float:
    """Do the work of `Langevin.act`. `root_masses`, (atoms, 3), is 0 for a fixed coordinate."""
    noise_for_every_atom = len(noise) == len(labels)
    member = 0
    total = 0.0
    for atom in range(len(labels)):
        bath = labels[atom]
        if bath <= NOWHERE:
            continue
        block = atom if noise_for_every_atom else member
        member += 1
        for axis in range(3):
            root_mass = root_masses[atom, axis]
            if root_mass == 0:
                continue
            centroid_before = momenta[atom, axis, 0]
            # The gains are changes of p^2 / f, which 1 / 2m turns into energies.
            gain = 0.0
            for mode in range(momenta.shape[2]):
                old = momenta[atom, axis, mode]
                new = (
                    decay[bath, mode] * old
                    + root_mass * spread[bath, mode] * noise[block, axis, mode]
                )
                momenta[atom, axis, mode] = new
                gain += (new * new - old * old) * inverse_factors[mode]
            to_energy = 0.5 / (root_mass * root_mass)
            centroid_gain = momenta[atom, axis, 0] ** 2 - centroid_before**2
            heat[bath, 0] += centroid_gain * to_energy
            if momenta.shape[2] > 1:
                heat[bath, 1] += (gain - centroid_gain) * to_energy
            total += gain * to_energy
    return total
