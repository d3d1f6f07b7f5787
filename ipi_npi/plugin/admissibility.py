"""Which couplings to an environment the method's argument for a positive density matrix covers."""

from collections.abc import Iterator

from ipi.engine.thermostats import Thermostat

from ipi_npi.dynamics.baths.catalogue import BATH_MODES
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.store.manifest import Coupling

_LOCAL = "local Langevin friction with white noise"
_PILE = "local Langevin friction with white noise on each normal mode"
_GLOBAL = (
    "it rescales all momenta together, so it couples each atom to the whole system's kinetic energy"
)
_GLE = "a general memory kernel, with noise that need not obey the fluctuation-dissipation relation"
_THERMOSTATS = {
    "ThermoLangevin": ("langevin", True, _LOCAL),
    "ThermoPILE_L": ("pile_l", True, _PILE),
    "ThermoSVR": ("svr", False, _GLOBAL),
    "ThermoPILE_G": ("pile_g", False, _GLOBAL),
    "ThermoGLE": ("gle", False, _GLE),
    "ThermoNMGLE": ("nm_gle", False, _GLE),
    "ThermoNMGLEG": ("nm_gle_g", False, _GLE),
    "ThermoCL": (
        "cl",
        False,
        "its friction and its noise are tuned apart, to make up for noisy forces",
    ),
    "ThermoFFL": ("ffl", False, "it flips momenta, which is not a linear coupling to a bath"),
}


def mode_of(thermostat: Thermostat) -> str:
    """As an input names it; empty for baths, for a multi thermostat and for none."""
    return _THERMOSTATS.get(type(thermostat).__name__, ("",))[0]


def couplings(thermostat: Thermostat, temperature: float) -> Iterator[Coupling]:
    """Each part of a thermostat; `temperature` is the ensemble's."""
    kind = type(thermostat).__name__
    for bath in baths_of(thermostat):
        own = BATH_MODES[bath.mode]
        ratio = 1 / (bath.tau * bath.temperature)
        name = f"bath {bath.name} ({bath.mode})"
        yield Coupling(name, own.is_lindblad, own.lindblad_reason, ratio)
    for part in getattr(thermostat, "tlist", ()):
        yield from couplings(part, temperature)
    if kind not in ("Thermostat", "RegionsThermostat", "MultiThermo"):
        mode, mappable, reason = _THERMOSTATS.get(kind, (kind, False, "no mapping is known"))
        tau = getattr(thermostat, "tau", 0)
        yield Coupling(
            f"thermostat {mode}", mappable, reason, 1 / (tau * temperature) if tau > 0 else None
        )
