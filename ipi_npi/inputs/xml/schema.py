"""Checks a document against i-PI's input classes tag by tag, so that each error has a name and a line."""

import contextlib
import io
import xml.etree.ElementTree as ET

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.inputs.thermostats import InputThermo
from ipi.utils.inputvalue import Input, InputAttribute, InputRaw
from ipi.utils.units import UnitMap

from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.models.catalogue import FORCE_FIELDS
from ipi_npi.plugin.properties import HEAT_PROPERTIES
from ipi_npi.plugin.tags import Record

_NAN_BY_DEFAULT = ("pressure", "stress")


def uses_plugin(document: Document) -> bool:
    for element in document.root.iter():
        if element.tag in ("dnemd", "bath", "client", *FORCE_FIELDS) or element.get("mode") in (
            "dnemd",
            "regions",
        ):
            return True
        if element.tag == "properties" and any(
            name in (element.text or "") for name in HEAT_PROPERTIES
        ):
            return True
    return False


def check_schema(document: Document) -> None:
    _check(document, document.root, InputSimulation())


def _check(document: Document, element: ET.Element, node: Input) -> None:
    if isinstance(node, InputRaw):
        return
    _check_attributes(document, element, node)
    seen = set()
    for item in element:
        if item.tag in node.instancefields:
            if item.tag in seen:
                raise document.error(item, f"<{item.tag}> appears twice in <{element.tag}>")
            seen.add(item.tag)
            _check(document, item, getattr(node, item.tag))
        elif item.tag in node.dynamic:
            kind, options = node.dynamic[item.tag]
            _check(document, item, kind(**options))
        else:
            hint = suggestion(item.tag, [*node.instancefields, *node.dynamic])
            raise document.error(item, f"unknown tag <{item.tag}> in <{element.tag}>{hint}")
    for tag in node.instancefields:
        if tag not in seen and not getattr(node, tag)._optional:
            raise document.error(element, f"<{element.tag}> needs a <{tag}>")
    if isinstance(node, InputAttribute | Record | InputThermo):
        _check_content(document, element, node)


def _check_attributes(document: Document, element: ET.Element, node: Input) -> None:
    for name, text in element.attrib.items():
        if name not in node.attribs:
            raise document.error(
                element,
                f"unknown attribute {name} of <{element.tag}>{suggestion(name, node.attribs)}",
            )
        attribute = getattr(node, name)
        try:
            attribute.parse(text=text)
        except ValueError as error:
            message = f"{name}={text!r} of <{element.tag}> is not of type {attribute.type.__name__}"
            raise document.error(element, message) from error
        if attribute.type is float and not np.isfinite(attribute.value):
            raise document.error(element, f"{name}={text!r} of <{element.tag}> must be finite")
        if attribute._valid is not None and attribute.value not in attribute._valid:
            hint = suggestion(text, attribute._valid)
            raise document.error(
                element, f"{name}={text!r} is not an option of <{element.tag}>{hint}"
            )
    for name in node.attribs:
        if name not in element.attrib and not getattr(node, name)._optional:
            raise document.error(element, f"<{element.tag}> needs the attribute {name}")


def _check_content(document: Document, element: ET.Element, node: Input) -> None:
    with document.locating(element), contextlib.redirect_stdout(io.StringIO()):
        try:
            node.parse(to_ipi_node(element))
            content = node.fetch()
        except InputError:
            raise
        except (ValueError, TypeError, OSError, OverflowError, IndexError) as error:
            dimension = getattr(node, "_dimension", "undefined")
            hint = ""
            if "unit" in str(error) and dimension != "undefined":
                hint = f" Units of {dimension} are {', '.join(filter(None, UnitMap[dimension]))}, with SI prefixes."
            raise InputError(
                f"<{element.tag}> cannot be read: {str(error).rstrip('.')}.{hint}"
            ) from error
        numeric = (
            np.asarray(content).dtype.kind == "f"
            if isinstance(content, float | np.ndarray)
            else False
        )
        if numeric and element.tag not in _NAN_BY_DEFAULT and not np.isfinite(content).all():
            raise InputError(f"<{element.tag}> must be finite")
        if (
            element.get("units")
            and getattr(node, "_dimension", "") == "undefined"
            and isinstance(content, float)
        ):
            raise InputError(f"<{element.tag}> takes no units")
