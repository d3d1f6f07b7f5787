"""Holds a document against i-PI's input classes tag by tag, so that each error has a line.

A "reader" is an instance of one of those classes: it parses one tag or attribute.
"""

import contextlib
import io
import xml.etree.ElementTree as ET
from typing import Any

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.inputs.thermostats import InputThermo
from ipi.utils.inputvalue import Input, InputAttribute, InputRaw
from ipi.utils.units import UnitMap

from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.inputs.xml.bare_numbers import refuse_absurd
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.models.catalogue import FORCE_FIELDS
from ipi_npi.plugin.properties import HEAT_PROPERTIES
from ipi_npi.plugin.tags import Record

_PLUGIN_TAGS = ("dnemd", "bath", "client", *FORCE_FIELDS)
_PLUGIN_MODES = ("dnemd", "regions")
_NAN_BY_DEFAULT = ("pressure", "stress")


def uses_plugin(document: Document) -> bool:
    """Tell whether a document has a tag, a mode or a property that stock i-PI lacks."""
    for element in document.root.iter():
        if element.tag in _PLUGIN_TAGS or element.get("mode") in _PLUGIN_MODES:
            return True
    for element in document.root.iter("properties"):
        listed = element.text or ""
        if any(name in listed for name in HEAT_PROPERTIES):
            return True
    return False


def reader_of_child(reader: Input, tag: str) -> Input:
    """Return the reader of a tag that may stand inside the tag of `reader`."""
    if tag in reader.instancefields:
        return getattr(reader, tag)
    # i-PI calls a tag dynamic if it may be repeated, and makes a new reader for each.
    reader_class, settings = reader.dynamic[tag]
    return reader_class(**settings)


def check_schema(document: Document) -> None:
    """Refuse what `check_tags` and `check_units` do."""
    check_tags(document)
    check_units(document)


def check_tags(document: Document) -> None:
    """Refuse tags and attributes that are unknown, repeated, missing or unreadable."""
    _check_element(document, document.root, InputSimulation())


def check_units(document: Document) -> None:
    """Refuse a value that is absurd for lack of a unit. The tags must have passed `check_tags`."""
    refuse_absurd(document, _declared_dimensions(document.root, InputSimulation()))


def _declared_dimensions(element: ET.Element, reader: Input) -> dict[ET.Element, str]:
    """Return the dimension of each value below an element that a tag of ours declares."""
    if isinstance(reader, InputRaw):
        return {}
    dimensions = {}
    for child in element:
        child_reader = reader_of_child(reader, child.tag)
        if isinstance(reader, Record):
            dimensions[child] = getattr(child_reader, "_dimension", "undefined")
        dimensions |= _declared_dimensions(child, child_reader)
    return dimensions


def _check_element(document: Document, element: ET.Element, reader: Input) -> None:
    if isinstance(reader, InputRaw):
        return
    _check_attributes(document, element, reader)
    _check_children(document, element, reader)
    if isinstance(reader, InputAttribute | Record | InputThermo):
        with document.locating(element), contextlib.redirect_stdout(io.StringIO()):
            _check_content(element, reader)


def _check_children(document: Document, element: ET.Element, reader: Input) -> None:
    known = [*reader.instancefields, *reader.dynamic]
    seen = set()
    for child in element:
        if child.tag not in known:
            hint = suggestion(child.tag, known)
            raise document.error(child, f"unknown tag <{child.tag}> in <{element.tag}>{hint}")
        if child.tag in seen and child.tag in reader.instancefields:
            raise document.error(child, f"<{child.tag}> appears twice in <{element.tag}>")
        seen.add(child.tag)
        _check_element(document, child, reader_of_child(reader, child.tag))
    for tag in reader.instancefields:
        if tag not in seen and not getattr(reader, tag)._optional:
            raise document.error(element, f"<{element.tag}> needs a <{tag}>")


def _check_attributes(document: Document, element: ET.Element, reader: Input) -> None:
    for name in element.attrib:
        if name not in reader.attribs:
            hint = suggestion(name, reader.attribs)
            raise document.error(element, f"unknown attribute {name} of <{element.tag}>{hint}")
        _check_attribute(document, element, name, getattr(reader, name))
    for name in reader.attribs:
        if name not in element.attrib and not getattr(reader, name)._optional:
            raise document.error(element, f"<{element.tag}> needs the attribute {name}")


def _check_attribute(
    document: Document, element: ET.Element, name: str, reader: InputAttribute
) -> None:
    text = element.attrib[name]
    written = f"{name}={text!r}"
    try:
        reader.parse(text=text)
    except ValueError as error:
        message = f"{written} of <{element.tag}> is not of type {reader.type.__name__}"
        raise document.error(element, message) from error
    if reader.type is float and not np.isfinite(reader.value):
        raise document.error(element, f"{written} of <{element.tag}> must be finite")
    if reader._valid is not None and reader.value not in reader._valid:
        hint = suggestion(text, reader._valid)
        raise document.error(element, f"{written} is not an option of <{element.tag}>{hint}")


def _check_content(element: ET.Element, reader: Input) -> None:
    content = _read_content(element, reader)
    holds_floats = isinstance(content, float | np.ndarray) and np.asarray(content).dtype.kind == "f"
    if holds_floats and element.tag not in _NAN_BY_DEFAULT and not np.isfinite(content).all():
        raise InputError(f"<{element.tag}> must be finite")
    is_pure_number = isinstance(content, float) and getattr(reader, "_dimension", "") == "undefined"
    if is_pure_number and element.get("units"):
        raise InputError(f"<{element.tag}> takes no units")


def _read_content(element: ET.Element, reader: Input) -> Any:
    try:
        reader.parse(to_ipi_node(element))
        return reader.fetch()
    except InputError:
        raise
    except (ValueError, TypeError, OSError, OverflowError, IndexError) as error:
        message = f"<{element.tag}> cannot be read: {str(error).rstrip('.')}."
        dimension = getattr(reader, "_dimension", "undefined")
        if "unit" in str(error) and dimension != "undefined":
            units = ", ".join(unit for unit in UnitMap[dimension] if unit)
            message += f" Units of {dimension} are {units}, with SI prefixes."
        raise InputError(message) from error
