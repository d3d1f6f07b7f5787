"""The quantum thermal bath: classical atoms under noise with a Bose-Einstein spectrum."""

from typing import TYPE_CHECKING, Annotated

from ipi_npi.base.arrays import Ints, Singles
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Value
from ipi_npi.dynamics.baths.mode import BathMode
from ipi_npi.rings.ring import Rings

if TYPE_CHECKING:
    from ipi_npi.dynamics.baths.settings import Bath


class QuantumMode(BathMode):
    """The friction 1/tau, with a random force whose spectrum is 2 m E(omega) / tau.

    E(omega) is the mean energy of a quantum oscillator, where a classical bath has kT.
    `quantum_noise.py` makes the noise. Its whole state is the seed and the count in `memory.noise`.
    """

    name = "quantum"
    help = "has noise with a Bose-Einstein spectrum, and needs nbeads='1'."
    is_lindblad = False
    lindblad_reason = (
        "its noise is coloured, so it is not Markovian; it is exact for harmonic systems only"
    )
    has_quantum_noise = True
    needs_one_bead = True
    can_vary = False
    has_own_noise = True
    needs_seed = True

    class Tags:
        """What a quantum bath adds to <bath>."""

        zero_point: Annotated[
            bool, Value("For mode='quantum': whether the noise carries zero-point energy.")
        ] = False

    @classmethod
    def check(cls, bath: "Bath") -> None:
        """Refuse <zero_point> in a bath of another mode."""
        if bath.zero_point and bath.mode != cls.name:
            raise InputError("<zero_point> belongs to a bath of mode='quantum'", "zero_point")

    def prepare(self, rings: Rings, dt: float) -> None:
        """Make each bath's filter for steps of length `dt`."""
        from ipi_npi.dynamics.baths.quantum_noise import QuantumNoise

        spectra = {index: (bath.temperature, bath.zero_point) for index, bath in self.baths.items()}
        self._noise = QuantumNoise(spectra, len(rings.masses), dt)

    def noise(self, atoms: Ints, labels: Ints) -> Singles:
        """Return the coloured noise of this step for the one bead of each atom, (n, 3, 1)."""
        seed, count = self.memory.noise
        return self._noise.at(seed, count, atoms, labels)[:, :, None]
