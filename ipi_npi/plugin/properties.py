"""The baths' heat as properties of i-PI's, and i-PI's properties as observables of ours."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
from ipi.engine.properties import Properties, getall
from ipi.engine.system import System
from ipi.utils.units import unit_to_user

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.measurements.kit.recording import Probe
from ipi_npi.measurements.observables.probes import numbered
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.rings.observables import Observable
from ipi_npi.rings.ring import Frame


class HeatProperty(NamedTuple):
    """A property that sums some columns of a bath's heat: the centroids', the internal modes'."""

    columns: slice
    help: str


HEAT_PROPERTIES = {
    "bath_heat": HeatProperty(
        columns=slice(0, 2), help="The heat that the named bath has given to the system."
    ),
    "bath_heat_centroid": HeatProperty(
        columns=slice(0, 1), help="The part of bath_heat that went into the centroids."
    ),
    "bath_heat_internal": HeatProperty(
        columns=slice(1, 2), help="The part of bath_heat that went into the internal modes."
    ),
}


def add_properties(properties: Properties) -> None:
    """Add the heat properties to a system's table, so that <properties> can print them."""
    for name, heat in HEAT_PROPERTIES.items():
        properties.property_dict[name] = {
            "dimension": "energy",
            "help": heat.help,
            "func": partial(_heat, properties, heat.columns),
        }


def _heat(properties: Properties, columns: slice, name: str = "") -> float:
    """Return a bath's heat in hartree. i-PI passes `name` from the brackets of bath_heat(name)."""
    baths = bound_baths(getattr(properties.motion, "thermostat", None))
    acting = [bath.name for bath in baths.baths] if baths else []
    if baths and name in acting:
        return float(baths.heat()[acting.index(name), columns].sum())

    # One <output> serves the trunk and the branches. A bath that acts only in the other of the
    # two is no mistake, and gives no heat here.
    known = getattr(properties.motion, "bath_names", acting)
    if name not in known:
        raise InputError(
            f"bath_heat takes the name of a bath, one of {known}, not {name!r}", "properties"
        )
    return 0.0


def check_property(system: System, text: str, *where: str) -> None:
    """Refuse a property that a bound system does not have, or the heat of an unknown bath.

    Args:
        system: The system that would compute it.
        text: The property as the input has it, such as "bath_heat(hot){electronvolt}".
        where: The path to the tag that holds it, for the error.
    """
    name, _unit, _arguments, _keywords = getall(text)
    known = system.properties.property_dict
    if name not in known:
        raise InputError(f"unknown property {name!r}{suggestion(name, known)}", *where)
    if name in HEAT_PROPERTIES:
        # Computing it checks the bath's name. Other properties might need the forces.
        system.properties[text]


def property_probe(system: System, observable: Observable) -> Probe:
    """Return the probe for an <observable kind='property'>, in the unit that the input names.

    The probe reads i-PI's objects and not its frame, so these must be current at each sample.
    """
    text = observable.property
    check_property(system, text, observable.where())
    name, unit, _arguments, _keywords = getall(text)
    entry = system.properties.property_dict[name]
    dimension = entry.get("dimension", "undefined")
    size = entry.get("size", 1)
    if size == "nbeads":
        size = system.beads.nbeads
    scale = unit_to_user(dimension, unit, 1.0) if unit else 1.0

    def measure(_: Frame) -> Floats:
        value = system.properties[text][0]  # i-PI also returns the dimension and the unit
        return np.ravel(np.array(value, float)) * scale

    return Probe(_unit_label(unit, dimension), numbered(int(size)), measure)


def _unit_label(unit: str, dimension: str) -> str:
    """Return a unit as part of a key: "ev/ang" becomes "ev_per_ang"."""
    if unit:
        return re.sub(r"\W+", "_", unit.replace("/", "_per_"))
    if dimension == "undefined":
        return ""
    return "atomic_unit"
