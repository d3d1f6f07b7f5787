"""The baths' tallies as properties of i-PI's, and i-PI's properties as observables."""

import re
from functools import partial

import numpy as np
from ipi.engine.properties import Properties, getall
from ipi.engine.system import System
from ipi.utils.units import unit_to_user

from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.measurements.kit.recording import Probe
from ipi_npi.measurements.probes import numbered
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.rings.observables import Observable

HEAT_PROPERTIES = {
    "bath_heat": (slice(0, 2), "The heat that the named bath has given to the system."),
    "bath_heat_centroid": (slice(0, 1), "The part of bath_heat that went into the centroids."),
    "bath_heat_internal": (slice(1, 2), "The part of bath_heat that went into the internal modes."),
}


def _heat(properties: Properties, columns: slice, name: str = "") -> float:
    baths = bound_baths(getattr(properties.motion, "thermostat", None))
    acting = [bath.name for bath in baths.baths] if baths else []
    if baths and name in acting:
        return float(baths.heat()[acting.index(name), columns].sum())
    # One <output> serves the trunk and the branches, and a bath that acts only in the other gives no heat.
    known = getattr(properties.motion, "bath_names", acting)
    if name not in known:
        raise InputError(
            f"bath_heat takes the name of a bath, one of {known}, not {name!r}", "properties"
        )
    return 0.0


def add_properties(properties: Properties) -> None:
    for name, (columns, help) in HEAT_PROPERTIES.items():
        function = partial(_heat, properties, columns)
        properties.property_dict[name] = {"dimension": "energy", "help": help, "func": function}


def check_property(system: System, text: str, *where: str) -> None:
    name = getall(text)[0]
    if name not in system.properties.property_dict:
        raise InputError(
            f"unknown property {name!r}{suggestion(name, system.properties.property_dict)}", *where
        )
    if name in HEAT_PROPERTIES:
        system.properties[text]


def property_probe(system: System, observable: Observable) -> Probe:
    text = observable.property
    check_property(system, text, observable.where())
    name, unit, _, _ = getall(text)
    entry = system.properties.property_dict[name]
    dimension, size = entry.get("dimension", "undefined"), entry.get("size", 1)
    scale = unit_to_user(dimension, unit, 1.0) if unit else 1.0
    label = re.sub(r"\W+", "_", unit.replace("/", "_per_")) or (
        "" if dimension == "undefined" else "atomic_unit"
    )
    components = numbered(system.beads.nbeads if size == "nbeads" else int(size))
    return Probe(
        label, components, lambda _: np.ravel(np.array(system.properties[text][0], float)) * scale
    )
