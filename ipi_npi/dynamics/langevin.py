"""The exact Ornstein-Uhlenbeck step on normal-mode momenta."""

import math
from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats, Ints, Singles, along_beads, from_ipi
from ipi_npi.base.kernels import kernel
from ipi_npi.rings.ring import Rings

_FEWEST_FOR_BOX_MULLER = 2000


def pile_friction(rings: Rings, tau: float, scale: float = 1.0) -> Floats:
    """1/tau on the centroid, and critical damping times `scale` on each internal mode."""
    friction = 2 * scale * rings.frequencies / np.sqrt(rings.mass_factors)
    friction[0] = 1 / tau
    return friction


def white_noise(generator: np.random.Generator, shape: tuple[int, ...]) -> Singles:
    """Unit normal numbers. Single precision takes half the random bits, and Box-Muller vectorises."""
    count = math.prod(shape)
    if count < _FEWEST_FOR_BOX_MULLER:
        return generator.standard_normal(shape, np.float32)
    radii, angles = numbers = generator.random((2, -(-count // 2)), np.float32)
    radii, angles = np.sqrt(-2 * np.log(1 - radii)), angles * np.float32(2 * np.pi)
    np.multiply(radii, np.cos(angles), out=numbers[0])
    np.multiply(radii, np.sin(angles), out=numbers[1])
    return numbers.ravel()[:count].reshape(shape)


class Langevin:
    """Steps of length `dt` for several baths. `temperatures` and `frictions` broadcast to (baths, modes)."""

    def __init__(self, rings: Rings, temperatures: Floats, frictions: Floats, dt: float) -> None:
        self._decay = np.exp(-frictions * dt)
        # The beads run at P times the physical temperature.
        variance = rings.nbeads * temperatures * rings.mass_factors
        self._spread = self._usual_spread = np.sqrt(-variance * np.expm1(-2 * frictions * dt))
        self._root_masses = np.sqrt(rings.masses)[:, None] * rings.free
        self._inverse_factors = 1 / rings.mass_factors

    def scale_temperatures(self, factors: Floats) -> None:
        """From now on each bath has this multiple of the temperature that it was made with."""
        self._spread = self._usual_spread * np.sqrt(factors)[:, None]

    def act(self, momenta: Floats, labels: Ints, noise: Floats | Singles, heat: Floats) -> float:
        """Step the atoms whose label is a bath, add to its `heat`, and return the total energy gained.

        `noise` has a (3, modes) block for each of those atoms, or for every atom.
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
    """i-PI's langevin thermostat, or with a `pile_scale` its pile_l. It draws its noise in i-PI's order."""

    rings: Rings
    generator: np.random.Generator
    tau: float
    pile_scale: float | None = None
    centroid_temperature: float | None = None

    def prepare(self, dt: float) -> None:
        rings = self.rings
        temperatures = np.full((1, rings.nbeads), rings.temperature)
        temperatures[0, 0] = self.centroid_temperature or rings.temperature
        frictions = np.full(rings.nbeads, 1 / self.tau)
        if self.pile_scale is not None:
            frictions = pile_friction(rings, self.tau, self.pile_scale)
        self._langevin = Langevin(rings, temperatures, frictions[None], dt)
        self._labels = np.zeros(len(rings.masses), np.int64)

    def act(self, centroid_mode: Floats, mode_momenta: Floats) -> float:
        noise = from_ipi(self.generator.standard_normal((self.rings.nbeads, 3 * len(self._labels))))
        if self.pile_scale is None:
            noise = along_beads(noise, self.rings.to_modes)
        return self._langevin.act(mode_momenta, self._labels, noise, np.zeros((1, 2)))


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
    every_atom = len(noise) == len(labels)
    member = 0
    total = 0.0
    for atom in range(len(labels)):
        bath = labels[atom]
        if bath < 0:
            continue
        block = atom if every_atom else member
        member += 1
        for axis in range(3):
            root_mass = root_masses[atom, axis]
            if root_mass == 0:
                continue
            centroid_before = momenta[atom, axis, 0]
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
