"""Holds a document against the table of i-PI's options."""

import contextlib
import io
import xml.etree.ElementTree as ET
from collections.abc import Iterator

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.utils.inputvalue import Input, InputAttribute

from ipi_npi.base.tags import Attribute, Child, Value, parts_of
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.inputs.xml.option_table import NOTED, REFUSED, TABLE, Row
from ipi_npi.plugin.tags import InputSlab, Record, entries
from ipi_npi.rings.baths import Regions

_ROWS = {
    (owner, option): row
    for row in TABLE
    for owner in row.owners.split()
    for option in row.options.split()
}
_UNKNOWN = Row(REFUSED, "", "", "this option of i-PI is newer than ipi-npi")
_OF_REGIONS = {
    *entries(parts_of(Regions), Value, Child),
    *(f"@{n}" for n in entries(parts_of(Regions), Attribute)),
}


def row_of(owner: str, option: str) -> Row | None:
    return _ROWS.get((owner, option)) or _ROWS.get(("*", option))


def is_ours(owner: str, node: Input, option: str, inner: Input | None = None) -> bool:
    """The plugin's own options have their own checks. `inner` reads the option, if that is a tag."""
    of_regions = owner == "thermostat" and option.partition("=")[0] in _OF_REGIONS
    return of_regions or isinstance(node, Record | InputSlab) or isinstance(inner, Record)


def reader_of_child(node: Input, tag: str) -> Input:
    if tag in node.instancefields:
        return getattr(node, tag)
    kind, settings = node.dynamic[tag]
    return kind(**settings)


def check_options(document: Document) -> list[str]:
    """Refuses what would not be honoured, and returns notes on the rest. The document has passed `check_schema`."""
    notes = []
    for element, name, row in _departures(document.root, InputSimulation()):
        if row.verdict is REFUSED:
            raise document.error(element, f"{name} is not supported with dnemd: {row.reason}")
        notes.append(line_note(element, f"{name}: {row.reason}."))
    return notes


def line_note(element: ET.Element | None, text: str) -> str:
    line = getattr(element, "line", 0)
    return f"Line {line}, {text}" if line else text


def _departures(element: ET.Element, node: Input) -> Iterator[tuple[ET.Element, str, Row]]:
    """The noted and refused options in and below an element."""

    def objection(option: str, inner: Input | None = None) -> Row | None:
        if is_ours(element.tag, node, option, inner):
            return None
        row = row_of(element.tag, option) or _UNKNOWN
        excused = element.get("mode", "").strip() in row.modes.split()
        return row if row.verdict in (NOTED, REFUSED) and not excused else None

    for name, text in element.attrib.items():
        option = f"@{name}={text.strip()}" if getattr(node, name)._valid else f"@{name}"
        if (row := objection(option)) and not _attribute_is_default(node, name, text):
            yield element, f"<{element.tag} {name}='{text.strip()}'>", row
    choice = (element.text or "").strip()
    if getattr(node, "_valid", None) and (row := objection(f"={choice}")):
        yield element, f"<{element.tag}> {choice}", row
    for item in element:
        inner = reader_of_child(node, item.tag)
        if not (row := objection(item.tag, inner)):
            if not (isinstance(node, Record) and isinstance(inner, InputAttribute)):
                yield from _departures(item, inner)
        elif item.tag not in node.instancefields or not _is_default(item, inner, row.neutral):
            yield item, f"<{item.tag}>", row


def _attribute_is_default(node: Input, name: str, text: str) -> bool:
    kind, settings = node.attribs[name]
    written = kind(**settings)
    written.parse(text=text)
    return bool(written.value == getattr(node, name).value)


def _is_default(element: ET.Element, node: Input, neutral: float | None = None) -> bool:
    if not isinstance(node, InputAttribute):
        return all(
            _attribute_is_default(node, name, text) for name, text in element.attrib.items()
        ) and all(
            item.tag in node.instancefields and _is_default(item, getattr(node, item.tag))
            for item in element
        )
    if not (element.text or "").strip(" \n\t[]"):
        return True
    default = np.ravel(node.value)
    with contextlib.redirect_stdout(io.StringIO()):
        node.parse(to_ipi_node(element))
    written = np.ravel(node.value)
    if neutral is not None and (written == neutral).all():
        return True
    return np.array_equal(
        written, default, equal_nan=written.dtype.kind == default.dtype.kind == "f"
    )
