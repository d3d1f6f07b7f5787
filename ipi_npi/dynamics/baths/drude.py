"""The Drude bath: friction with exponential memory, which one extra momentum carries exactly."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ipi_npi.base import validate
from ipi_npi.base.arrays import Floats, Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Value, no_floats, no_ints
from ipi_npi.dynamics.baths.mode import BathMode
from ipi_npi.dynamics.noise import white_noise
from ipi_npi.rings.ring import NOWHERE, Rings

if TYPE_CHECKING:
    from ipi_npi.dynamics.baths.settings import Bath


class DrudeMode(BathMode):
    """The friction kernel K(t) = exp(-t / t_m) / (tau t_m) on every bead, with t_m the memory time.

    Each momentum p of each normal mode has an extra momentum s. With both divided by the root of
    the mode's mass, and c = 1 / sqrt(tau t_m),

        dp = c s dt
        ds = -c p dt - s dt / t_m + sqrt(2 P kT / t_m) dW.

    Eliminating s gives the kernel, and its noise. The equations are linear, so a step of any
    length dt is exact:

        (p, s) -> D (p, s) + sqrt(P kT) S xi,
        D = exp(dt [[0, c], [-c, -1 / t_m]]),    S S^T = 1 - D D^T,

    where xi is a pair of unit normal numbers.
    """

    name = "drude"
    help = "puts the friction kernel exp(-t / memory_time) / (tau memory_time) on every bead."
    is_lindblad = True
    lindblad_reason = (
        "local friction with exponential memory, which is white noise on an extra momentum"
    )
    needs_memory_time = True
    needs_short_steps = True
    has_own_step = True
    needs_seed = True

    class Tags:
        """What a Drude bath adds to <bath>."""

        memory_time: Annotated[
            float, Value("For mode='drude': the friction's memory.", "time", validate.not_negative)
        ] = 0.0

    class State:
        """The extra momenta, (atoms, 3, modes), and their baths, (atoms,)."""

        drude: Annotated[
            Floats, Value("The Drude baths' extra momenta, each over the root of its mass.")
        ] = no_floats()
        holders: Annotated[
            Ints, Value("The bath that each atom's extra momenta belong to, or -1.")
        ] = no_ints()

    @classmethod
    def check(cls, bath: "Bath") -> None:
        """Refuse a Drude bath without a <memory_time>, and a bath of another mode with one."""
        if bool(bath.memory_time) != (bath.mode == cls.name):
            raise InputError(
                "a bath of mode='drude' needs a positive <memory_time>, and no other takes one",
                f"bath:{bath.name}",
            )

    def start(self, rings: Rings) -> None:
        """Make room for the extra momenta. The first step draws them."""
        if self.memory.drude.size == 0:
            natoms = len(rings.masses)
            self.memory.drude = np.zeros((natoms, 3, rings.nbeads))
            self.memory.holders = np.full(natoms, NOWHERE)

    def prepare(self, rings: Rings, dt: float) -> None:
        """Compute each bath's matrices D and S."""
        from scipy.linalg import expm

        self._decay = np.zeros((self.nbaths, 2, 2))
        self._spread = np.zeros((self.nbaths, 2, 2))
        for index, bath in self.baths.items():
            coupling = (bath.tau * bath.memory_time) ** -0.5
            drift = np.array([[0, coupling], [-coupling, -1 / bath.memory_time]])
            decay = expm(dt * drift)
            variances, directions = np.linalg.eigh(np.eye(2) - decay @ decay.T)
            self._decay[index] = decay
            self._spread[index] = directions * np.sqrt(variances.clip(0))
        self._root_masses = np.sqrt(rings.masses)[:, None] * rings.free
        self._root_factors = np.sqrt(rings.mass_factors)
        self._step = _compiled_step()

    def step(self, momenta: Floats, labels: Ints, temperatures: Floats) -> float:
        """Move the momenta and the extra momenta, and return the energy that the rings gained."""
        memory = self.memory
        nbeads = momenta.shape[2]
        thermal_spreads = np.sqrt(nbeads * temperatures)
        # A checkpoint gives the array back flat.
        extras = memory.drude.reshape(momenta.shape)
        is_member = labels != NOWHERE

        # A newcomer finds its bath in equilibrium. Its own stream of numbers keeps twins in step.
        for atom in np.flatnonzero(is_member & (labels != memory.holders)):
            stream = np.random.default_rng(np.append(memory.noise, [atom, 1]))
            extras[atom] = thermal_spreads[labels[atom]] * stream.standard_normal((3, nbeads))
        memory.holders = labels

        blocks = len(labels) if self.noise_for_every_atom else int(np.count_nonzero(is_member))
        noise = white_noise(self.generator, (blocks, 2, 3, nbeads))
        return self._step(
            momenta,
            extras,
            labels,
            noise,
            self._decay,
            self._spread * thermal_spreads[:, None, None],
            self._root_masses,
            self._root_factors,
            memory.heat,
        )


@functools.cache
def _compiled_step() -> Callable[..., float]:
    from ipi_npi.base.kernels import kernel

    return kernel(_step)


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
    """Take the step of `DrudeMode` in place, and return the kinetic energy gained.

    `noise` has a (2, 3, modes) block for each member of a bath, or for every atom. `decay` is D and
    `spread` is sqrt(P kT) S, both (baths, 2, 2). The rest is as in `dynamics.langevin`.
    """
    noise_for_every_atom = len(noise) == len(labels)
    member = 0
    total = 0.0
    for atom in range(len(labels)):
        bath = labels[atom]
        if bath <= NOWHERE:
            continue
        block = atom if noise_for_every_atom else member
        member += 1
        (p_from_p, p_from_s), (s_from_p, s_from_s) = decay[bath]
        (p_first, p_second), (s_first, s_second) = spread[bath]
        for axis in range(3):
            if root_masses[atom, axis] == 0:
                continue
            for mode in range(momenta.shape[2]):
                root_mass = root_masses[atom, axis] * root_factors[mode]
                p = momenta[atom, axis, mode] / root_mass
                s = extras[atom, axis, mode]
                first = noise[block, 0, axis, mode]
                second = noise[block, 1, axis, mode]
                new_p = p_from_p * p + p_from_s * s + p_first * first + p_second * second
                new_s = s_from_p * p + s_from_s * s + s_first * first + s_second * second
                extras[atom, axis, mode] = new_s
                momenta[atom, axis, mode] = new_p * root_mass
                gain = (new_p * new_p - p * p) / 2
                # Column 0 is the centroid's, and column 1 is shared by the internal modes.
                heat[bath, min(mode, 1)] += gain
                total += gain
    return total
