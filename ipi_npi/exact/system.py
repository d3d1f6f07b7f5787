"""A harmonic system and its baths, as the exact solutions take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, DALTON, ELECTRONVOLT, FEMTOSECOND, KELVIN

# A negative eigenvalue this small, relative to the largest, is a zero mode with a rounding error.
_ROUNDING = 1e-9


def require_positive(**values: ArrayLike) -> None:
    """Raise an InputError that names the first argument that is not positive and finite."""
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
            raise InputError(f"{name} must be positive and finite, not {value!r}")


@dataclass(frozen=True)
class Bath:
    """A heat bath that puts the friction 1 / tau, and its noise, on some coordinates.

    Attributes:
        coordinates: The rows of the Hessian that the bath acts on.
        temperature_K: The bath's temperature.
        tau_fs: The inverse of the friction.
        mode: "langevin" has the same friction at every frequency (it is Ohmic). "pile" differs
            from it in NPI alone, where each internal mode of the ring gets a friction of twice
            its free frequency. "drude" has the memory kernel exp(-t / memory) / (tau memory).
        memory_fs: The memory time of a "drude" bath, and 0 for the others.
    """

    coordinates: Sequence[int]
    temperature_K: float
    tau_fs: float
    mode: str = "langevin"
    memory_fs: float = 0.0

    def __post_init__(self) -> None:
        require_positive(temperature_K=self.temperature_K, tau_fs=self.tau_fs)
        if self.mode not in ("langevin", "pile", "drude"):
            raise InputError(f"a bath's mode is langevin or pile or drude, not {self.mode!r}")
        if self.mode == "drude":
            require_positive(memory_fs=self.memory_fs)
        elif self.memory_fs:
            raise InputError("memory_fs belongs to a bath of mode drude")


class HarmonicSystem:
    """A system of n coordinates x with the potential energy x H x / 2, coupled to baths.

    Args:
        hessian_eV_per_angstrom2: The symmetric matrix H, of shape (n, n).
        masses_dalton: The mass of each coordinate, of shape (n,), or one mass for all.
        baths: The baths. A coordinate belongs to one of them at most.

    Raises:
        InputError: If the arguments do not fit each other, or H has a negative eigenvalue.
    """

    def __init__(
        self, hessian_eV_per_angstrom2: ArrayLike, masses_dalton: ArrayLike, baths: Sequence[Bath]
    ) -> None:
        hessian = np.atleast_2d(np.array(hessian_eV_per_angstrom2, float))
        hessian = hessian * ELECTRONVOLT / ANGSTROM**2
        masses = np.array(masses_dalton, float) * DALTON
        size = len(hessian)
        require_positive(masses_dalton=masses)
        is_symmetric = hessian.shape == (size, size) and np.allclose(hessian, hessian.T)
        if not is_symmetric or masses.size not in (1, size):
            raise InputError(
                "expected a symmetric Hessian and a mass for each row, "
                f"got {hessian.shape}, {masses.shape}"
            )
        _check_coordinates(baths, size)
        self.baths = list(baths)

        # The rest is in atomic units. It is for the solvers of this package, and is not public.
        masses = np.broadcast_to(masses, size)
        # The mass-weighted Hessian, K_ij = H_ij / sqrt(m_i m_j).
        self._stiffness = hessian / np.sqrt(np.outer(masses, masses))
        # (baths, n): 1 where a bath acts on a coordinate. So `per_bath @ members` gives each
        # coordinate its bath's value, and `members @ per_coordinate` sums over each bath.
        members = [np.isin(np.arange(size), bath.coordinates) for bath in baths]
        self._members = np.array(members, float)
        self._temperatures = np.array([bath.temperature_K for bath in baths]) * KELVIN
        self._frictions = 1 / (np.array([bath.tau_fs for bath in baths]) * FEMTOSECOND)
        self._memories = np.array([bath.memory_fs for bath in baths]) * FEMTOSECOND

        eigenvalues = np.linalg.eigvalsh(self._stiffness)
        if eigenvalues[0] < -_ROUNDING * abs(eigenvalues[-1]):
            raise InputError("the Hessian has a negative eigenvalue, so there is no steady state")
        # The angular frequencies of the normal modes, in rising order.
        self._frequencies = np.sqrt(eigenvalues.clip(0))


def _check_coordinates(baths: Sequence[Bath], size: int) -> None:
    coupled: list[int] = []
    for bath in baths:
        coupled.extend(bath.coordinates)
    has_repeats = len(set(coupled)) < len(coupled)
    all_exist = set(coupled) <= set(range(size))
    if not coupled or has_repeats or not all_exist:
        raise InputError(
            f"the baths need coordinates from 0 to {size - 1}, each in one bath at most"
        )
