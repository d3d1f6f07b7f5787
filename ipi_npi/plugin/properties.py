"""The baths' tallies as i-PI output properties."""

from functools import partial
from typing import Any

from ipi_npi.base.errors import InputError
from ipi_npi.dynamics.baths import baths_of

HEAT_PROPERTIES = {
    "bath_heat": (slice(0, 2), "The heat that the named bath has given to the system."),
    "bath_heat_centroid": (slice(0, 1), "The part of bath_heat that went into the centroids."),
    "bath_heat_internal": (slice(1, 2), "The part of bath_heat that went into the internal modes."),
}


def _heat(properties: Any, columns: slice, name: str = "") -> float:
    thermostat: Any = getattr(properties.motion, "thermostat", None)
    acting = [bath.name for bath in baths_of(thermostat)]
    if name in acting:
        return float(thermostat.heat()[acting.index(name), columns].sum())
    # One <output> serves the trunk and the branches, and a bath that acts only in the other gives no heat.
    known = getattr(properties.motion, "bath_names", acting)
    if name not in known:
        raise InputError(f"bath_heat takes the name of a bath, one of {known}, not {name!r}", "properties")
    return 0.0


def add_properties(properties: Any) -> None:
    for name, (columns, help) in HEAT_PROPERTIES.items():
        function = partial(_heat, properties, columns)
        properties.property_dict[name] = {"dimension": "energy", "help": help, "func": function}
