"""Lyapunov and Landauer solutions. They work in mass-weighted coordinates and atomic units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad_vec
from scipy.linalg import block_diag, solve_continuous_lyapunov
from scipy.special import exprel

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON, ELECTRONVOLT, FEMTOSECOND, INVERSE_CM, KELVIN, WATT


def _require_positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
            raise InputError(f"{name} must be positive and finite, not {value!r}")


@dataclass(frozen=True)
class Bath:
    """Friction 1/tau on some coordinates. Langevin and pile differ in NPI alone; drude has a `memory_fs`."""

    coordinates: Sequence[int]
    temperature_K: float
    tau_fs: float
    mode: str = "langevin"
    memory_fs: float = 0.0

    def __post_init__(self) -> None:
        _require_positive(temperature_K=self.temperature_K, tau_fs=self.tau_fs)
        if self.mode not in ("langevin", "pile", "drude"):
            raise InputError(f"a bath's mode is langevin or pile or drude, not {self.mode!r}")
        if self.mode == "drude":
            _require_positive(memory_fs=self.memory_fs)
        elif self.memory_fs:
            raise InputError("memory_fs belongs to a bath of mode drude")


class HarmonicSystem:
    """n coordinates, with a symmetric (n, n) Hessian and a mass for each."""

    def __init__(
        self, hessian_eV_per_angstrom2: ArrayLike, masses_dalton: ArrayLike, baths: Sequence[Bath]
    ) -> None:
        hessian = (
            np.atleast_2d(np.array(hessian_eV_per_angstrom2, float)) * ELECTRONVOLT / ANGSTROM**2
        )
        masses, size = np.array(masses_dalton, float) * DALTON, len(hessian)
        _require_positive(masses_dalton=masses)
        if (
            hessian.shape != (size, size)
            or not np.allclose(hessian, hessian.T)
            or masses.size not in (1, size)
        ):
            raise InputError(
                f"expected a symmetric Hessian and a mass for each row, got {hessian.shape}, {masses.shape}"
            )
        coupled = [index for bath in baths for index in bath.coordinates]
        if not coupled or len(set(coupled)) < len(coupled) or not set(coupled) <= set(range(size)):
            raise InputError(
                f"the baths need coordinates from 0 to {size - 1}, each in one bath at most"
            )
        self.baths = list(baths)
        self._masses = np.broadcast_to(masses, size)
        self._stiffness = hessian / np.sqrt(np.outer(self._masses, self._masses))
        self._members = np.array(
            [np.isin(np.arange(size), bath.coordinates) for bath in baths], float
        )
        self._temperatures = np.array([bath.temperature_K for bath in baths]) * KELVIN
        self._frictions = 1 / (np.array([bath.tau_fs for bath in baths]) * FEMTOSECOND)
        self._memories = np.array([bath.memory_fs for bath in baths]) * FEMTOSECOND
        squares = np.linalg.eigvalsh(self._stiffness)
        if squares[0] < -1e-9 * abs(squares[-1]):
            raise InputError("the Hessian has a negative eigenvalue, so there is no steady state")
        self._frequencies = np.sqrt(squares.clip(0))


def chain(
    atoms: int,
    frequency_per_cm: float,
    hot_K: float,
    cold_K: float,
    tau_fs: float,
    mode: str = "langevin",
    mass_dalton: float = 1.0,
    memory_fs: float = 0.0,
) -> HarmonicSystem:
    """One Cartesian direction of <ffchain ends='walls'>, with a bath on each end atom."""
    spring = (
        mass_dalton * DALTON * (frequency_per_cm * INVERSE_CM) ** 2 * ANGSTROM**2 / ELECTRONVOLT
    )
    hessian = spring * (2 * np.eye(atoms) - np.eye(atoms, k=1) - np.eye(atoms, k=-1))
    return HarmonicSystem(
        hessian,
        mass_dalton,
        [
            Bath([0], hot_K, tau_fs, mode, memory_fs),
            Bath([atoms - 1], cold_K, tau_fs, mode, memory_fs),
        ],
    )


@dataclass(frozen=True)
class SteadyState:
    """Bead averages. Power is positive into the system."""

    mode_power_W: Floats  # (normal modes, baths); mode 0 is the centroid
    temperature_K: Floats  # of each coordinate

    @property
    def power_W(self) -> Floats:
        return self.mode_power_W.sum(axis=0)


def npi_steady_state(system: HarmonicSystem, nbeads: int, temperature_K: float) -> SteadyState:
    """The limit of a zero time step. `temperature_K` sets the springs.

    Each normal mode of the ring is a classical copy of the system, pinned at that mode's frequency.
    """
    _require_positive(nbeads=nbeads, temperature_K=temperature_K)
    members, size = system._members, len(system._stiffness)
    is_pile = np.array([bath.mode == "pile" for bath in system.baths])
    # A coordinate with memory has an extra momentum, on which the friction and the noise act instead.
    remembering = system._memories @ members > 0
    rates = 1 / (system._memories @ members)[remembering]
    links = np.eye(size)[:, remembering] * np.sqrt(
        (system._frictions @ members)[remembering] * rates
    )
    powers, temperatures = [], []
    for pin in 2 * nbeads * temperature_K * KELVIN * np.sin(np.pi * np.arange(nbeads) / nbeads):
        frictions = np.where(is_pile & (pin > 0), 2 * pin, system._frictions)
        squares, shapes = np.linalg.eigh(system._stiffness + pin**2 * np.eye(size))
        # Positions are scaled to energies, and those that no spring holds are left out.
        held = squares > 1e-12 * squares[-1]
        coupling, count = shapes[:, held] * np.sqrt(squares[held]), held.sum()
        direct = frictions * (system._memories == 0)
        drift = block_diag(np.zeros((count, count)), -np.diag(direct @ members), -np.diag(rates))
        momenta, extras = slice(count, count + size), slice(count + size, None)
        drift[:count, momenta], drift[momenta, :count] = coupling.T, -coupling
        drift[momenta, extras], drift[extras, momenta] = links, -links.T
        if np.linalg.eigvals(drift).real.max() > -1e-12 * frictions.min():
            raise InputError("some motion reaches no bath, so the steady state is not unique")
        heating = (
            np.zeros(count),
            (direct * system._temperatures) @ members,
            rates * (system._temperatures @ members)[remembering],
        )
        covariance = solve_continuous_lyapunov(drift, -2 * np.diag(np.concatenate(heating)))
        kinetic, through_extras = (
            np.diag(covariance)[momenta],
            (links * covariance[momenta, extras]).sum(axis=1),
        )
        powers.append(
            direct * (members * (system._temperatures[:, None] - kinetic)).sum(axis=1)
            + members @ through_extras
        )
        temperatures.append(kinetic)
    return SteadyState(np.array(powers) / WATT, np.mean(temperatures, axis=0) / KELVIN)


def landauer_power_W(system: HarmonicSystem) -> Floats:
    """The quantum-mechanical power that each Ohmic or Drude bath gives to the system."""
    temperatures, identity = system._temperatures, np.eye(len(system._stiffness))

    def spectral_power(frequency: float) -> Floats:
        frictions = (
            system._members * (system._frictions / (1 - 1j * frequency * system._memories))[:, None]
        )
        green = np.linalg.inv(
            system._stiffness
            - frequency**2 * identity
            - 1j * frequency * np.diag(frictions.sum(axis=0))
        )
        transmission = 4 * frequency**2 * frictions.real @ np.abs(green) ** 2 @ frictions.real.T
        energies = temperatures / exprel(frequency / temperatures)
        return (transmission * (energies[:, None] - energies)).sum(axis=1) / (2 * np.pi)

    top = system._frequencies[-1] + 50 * temperatures.max()
    # The resonances may be far narrower than the range, so the pieces start at them and grow by doubling.
    edges = np.concatenate([system._frequencies, top / 2.0 ** np.arange(1, 30)])
    return (
        quad_vec(
            spectral_power, 0, top, epsrel=1e-8, epsabs=1e-30, points=np.unique(edges[edges > 0])
        )[0]
        / WATT
    )
