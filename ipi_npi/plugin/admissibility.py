"""Which couplings to an environment map onto a Lindblad equation.

The method's argument that the density matrix stays positive covers only those.
"""

from typing import NamedTuple

from ipi.engine.thermostats import Thermostat

from ipi_npi.dynamics.baths.catalogue import BATH_MODES
from ipi_npi.dynamics.baths.langevin import LangevinMode
from ipi_npi.dynamics.baths.pile import PileMode
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.store.manifest import Coupling


class _Verdict(NamedTuple):
    mode: str  # as an input names the thermostat
    is_lindblad: bool
    reason: str


_GLOBAL = (
    "it rescales all momenta together, so it couples each atom to the whole system's kinetic energy"
)
_GLE = "a general memory kernel, with noise that need not obey the fluctuation-dissipation relation"
_TUNED_APART = "its friction and its noise are tuned apart, to make up for noisy forces"
_FLIPS = "it flips momenta, which is not a linear coupling to a bath"

# By the name of i-PI's class. A subclass does not inherit the verdict.
_VERDICTS = {
    "ThermoLangevin": _Verdict("langevin", True, LangevinMode.lindblad_reason),
    "ThermoPILE_L": _Verdict("pile_l", True, PileMode.lindblad_reason),
    "ThermoSVR": _Verdict("svr", False, _GLOBAL),
    "ThermoPILE_G": _Verdict("pile_g", False, _GLOBAL),
    "ThermoGLE": _Verdict("gle", False, _GLE),
    "ThermoNMGLE": _Verdict("nm_gle", False, _GLE),
    "ThermoNMGLEG": _Verdict("nm_gle_g", False, _GLE),
    "ThermoCL": _Verdict("cl", False, _TUNED_APART),
    "ThermoFFL": _Verdict("ffl", False, _FLIPS),
}
# These do nothing, or only hold baths or other thermostats.
_WITHOUT_OWN_COUPLING = ("Thermostat", "RegionsThermostat", "MultiThermo")


def mode_of(thermostat: Thermostat) -> str:
    """Return the mode by which an input names one of i-PI's thermostats.

    It is empty for regional baths, for a multi thermostat and for one that does nothing.
    """
    verdict = _VERDICTS.get(type(thermostat).__name__)
    return verdict.mode if verdict else ""


def couplings(thermostat: Thermostat, temperature: float) -> list[Coupling]:
    """Return the verdict on each part of a thermostat, with its hbar gamma / kT = 1 / (tau kT).

    `temperature` is the ensemble's kT, in atomic units. A bath has its own.
    """
    found = []
    for bath in baths_of(thermostat):
        mode = BATH_MODES[bath.mode]
        name = f"bath {bath.name} ({bath.mode})"
        bath_damping = 1 / (bath.tau * bath.temperature)
        found.append(Coupling(name, mode.is_lindblad, mode.lindblad_reason, bath_damping))

    # i-PI's multi thermostat lists its parts here.
    for part in getattr(thermostat, "tlist", ()):
        found.extend(couplings(part, temperature))

    class_name = type(thermostat).__name__
    if class_name not in _WITHOUT_OWN_COUPLING:
        verdict = _VERDICTS.get(class_name, _Verdict(class_name, False, "no mapping is known"))
        name = f"thermostat {verdict.mode}"
        tau = getattr(thermostat, "tau", 0)
        damping = 1 / (tau * temperature) if tau > 0 else None
        found.append(Coupling(name, verdict.is_lindblad, verdict.reason, damping))
    return found
