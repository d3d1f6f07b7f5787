"""The ensemble that given branch points come from: as a checkpoint states it, or as measured."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from ipi.engine.normalmodes import NormalModes
from ipi.inputs.ensembles import InputEnsemble
from ipi.inputs.normalmodes import InputNormalModes

from ipi_npi.base.arrays import Floats
from ipi_npi.base.dimensions import with_unit
from ipi_npi.inputs.xml.document import Document, has_entries, to_ipi_node
from ipi_npi.rings.modes import spring_frequencies
from ipi_npi.rings.ring import Rings

# Both are relative. A checkpoint keeps nine digits.
_TEMPERATURE_TOLERANCE = 1e-3
_ROUNDING = 1e-6
# A measured temperature is another one if chance gives it this seldom, and it is this far off.
_CHANCE = 1e-5
_NOTABLE_SHARE = 0.15
_USE_A_QUENCH = "To start from another temperature, give it to <ensemble>, and add a <quench>"


@dataclass(frozen=True)
class StatedEnsemble:
    """What a checkpoint says of the run that wrote it.

    Attributes:
        temperature: kT of its <ensemble>, or the input's if it has none.
        style: The style of its <frequencies>.
        frequencies: Their values.
        has_other_paths: Whether it has open paths or bosons.
    """

    temperature: float
    style: str
    frequencies: Floats
    has_other_paths: bool

    @classmethod
    def of(cls, checkpoint: Document, rings: Rings) -> "StatedEnsemble":
        """Read a checkpoint's <ensemble> and <normal_modes>."""
        system = checkpoint.root.find("system")
        assert system is not None, "the beads have been read from it"
        temperature_reader = InputEnsemble().temperature
        frequency_reader = InputNormalModes().frequencies
        for path, reader in (
            ("ensemble/temperature", temperature_reader),
            ("normal_modes/frequencies", frequency_reader),
        ):
            element = system.find(path)
            if element is not None:
                reader.parse(to_ipi_node(element))
        temperature = temperature_reader.fetch()
        style, frequencies = frequency_reader.fetch()
        paths = [system.find("normal_modes/open_paths"), system.find("normal_modes/bosons")]
        return cls(
            temperature=temperature if temperature > 0 else rings.temperature,
            style=style,
            frequencies=frequencies,
            has_other_paths=any(has_entries(element) for element in paths),
        )

    def mismatch(self, rings: Rings) -> str:
        """Say why its positions are not those of the input's ensemble, or return ""."""
        if abs(self.temperature / rings.temperature - 1) > _TEMPERATURE_TOLERANCE:
            return (
                f"has the <ensemble> temperature {with_unit(self.temperature, 'temperature')}, "
                f"but the input has {with_unit(rings.temperature, 'temperature')}. {_USE_A_QUENCH}"
            )
        if self.has_other_paths:
            return "has <open_paths> or <bosons>, so its rings are not those of the input"
        usual_springs = spring_frequencies(rings.nbeads, rings.temperature)
        input_is_eco = not np.allclose(rings.frequencies, usual_springs, rtol=_ROUNDING)
        if rings.nbeads > 1 and (self.style == "eco") != input_is_eco:
            return "has other springs than the input; use <frequencies style='eco'> in both or none"
        return ""

    def mass_factors(self, nbeads: int) -> Floats:
        """Return each mode's dynamical mass over the physical mass, (modes,)."""
        if nbeads == 1 or self.style == "rpmd":
            return np.ones(nbeads)
        # i-PI's formulas need no more of a bound system than this.
        modes = SimpleNamespace(
            nbeads=nbeads,
            mode=self.style,
            nm_freqs=self.frequencies,
            omegak=spring_frequencies(nbeads, self.temperature),
        )
        return np.asarray(NormalModes.get_nmm(modes))


def for_ring_masses(momenta: Floats, old_factors: Floats, rings: Rings) -> Floats | None:
    """Return (beads, 3 atoms) momenta for the input's ring masses, or None if those are the same.

    The momentum of mode k is Gaussian with the variance f_k m P kT, whatever the positions are.
    So a factor sqrt(f_k / old f_k) turns one equilibrium into the other exactly.
    """
    if np.allclose(old_factors, rings.mass_factors, rtol=_ROUNDING, atol=0):
        return None
    scales = np.sqrt(rings.mass_factors / old_factors)
    return rings.to_modes @ (scales[:, None] * (rings.to_beads @ momenta))


class Thermometer:
    """Measures the temperature of trajectories, which state neither it nor their ring masses.

    In equilibrium, each free coordinate of mode k has <p^2> = f_k m P kT, and m w_k^2 <q^2> is at
    most P kT, since the forces can only narrow a ring.
    """

    def __init__(self, rings: Rings) -> None:
        self._rings = rings
        self._is_free = rings.free.ravel() > 0
        self._masses = np.repeat(rings.masses, 3)[self._is_free]
        # For each point, each mode's energy over that of equipartition, (modes,).
        self._kinetic: list[Floats] = []
        self._springs: list[Floats] = []

    def add(self, positions: Floats, momenta: Floats | None) -> None:
        """Take in one point, whose vectors have the shape (beads, 3 atoms)."""
        rings = self._rings
        ring_temperature = rings.nbeads * rings.temperature
        squares = self._in_modes(positions) ** 2 * self._masses
        self._springs.append(squares.mean(axis=1) * rings.frequencies**2 / ring_temperature)
        if momenta is not None:
            squares = self._in_modes(momenta) ** 2 / self._masses
            self._kinetic.append(squares.mean(axis=1) / rings.mass_factors / ring_temperature)

    def mismatch(self) -> str:
        """Say how the points so far differ from the input's ensemble, or return ""."""
        temperature = self._rings.temperature
        expected = with_unit(temperature, "temperature")
        if self._kinetic:
            ratios = np.mean(self._kinetic, axis=0)
            for name, modes in (("internal modes", ratios[1:]), ("centroids", ratios[:1])):
                if self._is_off(modes):
                    found = with_unit(modes.mean() * temperature, "temperature")
                    return (
                        f"has <momenta> that put the {name} at {found}, not {expected}: its run "
                        "had another temperature, or other ring masses (<frequencies>). For other "
                        f"masses, remove <momenta>, and thermal ones are drawn. {_USE_A_QUENCH}"
                    )
        if self._springs:
            ratios = np.mean(self._springs, axis=0)[1:]
            if self._is_off(ratios) and ratios.mean() > 1:
                return (
                    f"has rings that are too wide for {expected}, so its run was colder, or had "
                    f"lighter atoms. {_USE_A_QUENCH}"
                )
        return ""

    def _in_modes(self, vectors: Floats) -> Floats:
        return (self._rings.to_beads @ vectors)[:, self._is_free]

    def _is_off(self, ratios: Floats) -> bool:
        """Tell whether some modes' mean is not 1. All points count as one, as they may be alike."""
        from scipy.stats import chi2

        if len(ratios) == 0 or abs(ratios.mean() - 1) < _NOTABLE_SHARE:
            return False
        freedoms = len(ratios) * len(self._masses)
        lowest, highest = chi2.ppf([_CHANCE, 1 - _CHANCE], freedoms) / freedoms
        return not lowest < ratios.mean() < highest
