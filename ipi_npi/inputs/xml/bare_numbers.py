"""Refuses a number that has no unit, and is absurd in the atomic units that it is then read in."""

import re
import xml.etree.ElementTree as ET

import numpy as np
from ipi.utils.io.inputs.io_xml import read_array
from ipi.utils.units import unit_to_internal

from ipi_npi.base.dimensions import DIMENSIONS, with_unit
from ipi_npi.base.units import FEMTOSECOND
from ipi_npi.inputs.xml.document import Document, attribute, has_entries, text_of

_NO_UNIT = ("", "automatic")
_TIMESTEP = "system/motion/dynamics/timestep"
# The values of i-PI's own that the results of a run with branches rest on.
_STOCK_DIMENSIONS = {
    "system/ensemble/temperature": "temperature",
    "system/initialize/*[@mode='thermal']": "temperature",
    "system/normal_modes/frequencies": "frequency",
    _TIMESTEP: "time",
    "system/motion//thermostat/tau": "time",
    "system/motion//thermostat/pile_centroid_t": "temperature",
}
_FORCES_OF_REAL_MATTER = ("ffsocket", "ffwater", "ffhydrogen")
# A checkpoint has all its numbers in atomic units, and in this form.
_WRITTEN_BY_IPI = re.compile(r"\d\.\d{8,}e[+-]\d\d")
# A hundred and fiftieth of the period of the fastest vibration.
_SHORTEST_TIMESTEP = 0.06 * FEMTOSECOND
# Where the time step has a unit, a bare time below this is far more likely a slip than meant.
_SHORTEST_TIME_BESIDE_UNITS = 2.5 * FEMTOSECOND


def has_no_unit(element: ET.Element) -> bool:
    """Tell whether a tag holds numbers that the user wrote without a unit."""
    if attribute(element, "units") not in _NO_UNIT or not has_entries(element):
        return False
    is_from_a_file = attribute(element, "mode") == "file"
    return not is_from_a_file and not _WRITTEN_BY_IPI.search(text_of(element))


def refuse_absurd(document: Document, dimensions: dict[ET.Element, str]) -> None:
    """Refuse the first tag whose number needs a unit, and suggest one.

    Args:
        document: An input whose tags can all be read.
        dimensions: The dimension of each of our own tags that has one.
    """
    root = document.root
    if _is_in_reduced_units(root):
        return
    dimensions = dict(dimensions)
    if root.find("system/motion/dnemd") is not None:
        for path, dimension in _STOCK_DIMENSIONS.items():
            dimensions |= dict.fromkeys(root.findall(path), dimension)

    for element in root.iter():
        dimension = dimensions.get(element, "")
        if dimension not in DIMENSIONS or not has_no_unit(element):
            continue
        magnitude = _magnitude(element)
        is_too_large = magnitude >= DIMENSIONS[dimension].absurd_from
        is_too_short = dimension == "time" and 0 < magnitude < _shortest_time(root, element)
        if is_too_large or is_too_short:
            raise document.error(element, missing_unit(element.tag, magnitude, dimension))


def missing_unit(tag: str, value: float, dimension: str) -> str:
    """Return the words that refuse a value without a unit."""
    likely = " or ".join(f"units='{unit}'" for unit in DIMENSIONS[dimension].likely_units)
    return (
        f"<{tag}> has no unit, so {value:g} is read in atomic units, as "
        f"{with_unit(value, dimension)}. Add {likely}, or units='atomic_unit' if that is meant"
    )


def _is_in_reduced_units(root: ET.Element) -> bool:
    """Tell whether an input is a model that names no unit, in which kT may well be 1."""
    for element in root.iter():
        names_a_unit = attribute(element, "units") not in (*_NO_UNIT, "atomic_unit")
        if names_a_unit or element.tag in _FORCES_OF_REAL_MATTER:
            return False
    return True


def _magnitude(element: ET.Element) -> float:
    """Return the largest magnitude among a tag's numbers."""
    text = text_of(element)
    if not text.startswith("["):
        text = f"[{text}]"
    return float(np.abs(read_array(float, text)).max())


def _shortest_time(root: ET.Element, element: ET.Element) -> float:
    """Return the shortest time that a tag may hold without a unit, in atomic units."""
    timestep = root.find(_TIMESTEP)
    if timestep is None or element is timestep:
        return _SHORTEST_TIMESTEP
    unit = attribute(timestep, "units")
    one_step = unit_to_internal("time", unit, _magnitude(timestep))
    if unit in (*_NO_UNIT, "atomic_unit"):
        return float(one_step)
    return float(max(one_step, _SHORTEST_TIME_BESIDE_UNITS))
