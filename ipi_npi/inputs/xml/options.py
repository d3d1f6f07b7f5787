"""Holds a document against the table of i-PI's options, once it has passed `check_schema`.

Options are spelled as `option_table.py` says, and readers are those of `schema.py`.
"""

import contextlib
import io
import xml.etree.ElementTree as ET
from dataclasses import dataclass

import numpy as np
from ipi.inputs.simulation import InputSimulation
from ipi.utils.inputvalue import Input, InputAttribute

from ipi_npi.base.tags import Attribute, Child, Value, parts_of
from ipi_npi.dynamics.baths.settings import Regions
from ipi_npi.inputs.notes import Note, remark
from ipi_npi.inputs.xml.document import (
    Document,
    attribute,
    has_entries,
    line_note,
    text_of,
    to_ipi_node,
)
from ipi_npi.inputs.xml.option_table import NOTED, REFUSED, TABLE, Row
from ipi_npi.inputs.xml.schema import reader_of_child
from ipi_npi.plugin.tags import InputSlab, Record, entries


def _index_table() -> dict[tuple[str, str], Row]:
    rows = {}
    for row in TABLE:
        for owner in row.owners.split():
            for option in row.options.split():
                rows[owner, option] = row
    return rows


_ROWS = _index_table()
_UNKNOWN = Row(REFUSED, "", "", "this option of i-PI is newer than ipi-npi")
# What mode='regions' adds to i-PI's <thermostat>.
_TAGS_OF_REGIONS = list(entries(parts_of(Regions), Value, Child))
_ATTRIBUTES_OF_REGIONS = [f"@{name}" for name in entries(parts_of(Regions), Attribute)]


@dataclass(frozen=True)
class _Objection:
    """A noted or refused option in a document. `written` is how a message quotes it."""

    element: ET.Element
    written: str
    row: Row


def refuse_options(document: Document) -> None:
    """Refuse the first option of i-PI that a D-NEMD run would not honour."""
    for objection in _objections(document.root, InputSimulation()):
        if objection.row.verdict is REFUSED:
            message = f"{objection.written} is not supported with dnemd: {objection.row.reason}"
            raise document.error(objection.element, message)


def option_notes(document: Document) -> list[Note]:
    """Return a remark on each option of i-PI that runs, but not as it reads."""
    return [
        remark(line_note(objection.element, f"{objection.written}: {objection.row.reason}."))
        for objection in _objections(document.root, InputSimulation())
        if objection.row.verdict is NOTED
    ]


def row_of(owner: str, option: str) -> Row | None:
    """Return the table's row for an option of the tag `owner`, or None if it has none."""
    return _ROWS.get((owner, option)) or _ROWS.get(("*", option))


def is_ours(owner: str, reader: Input, option: str, child_reader: Input | None = None) -> bool:
    """Tell whether an option is the plugin's own, which has its own checks and no row.

    Args:
        owner: The tag that holds the option.
        reader: The reader of that tag.
        option: The option, spelled as in the table.
        child_reader: The reader of the option, if that is a tag.
    """
    if isinstance(reader, Record | InputSlab) or isinstance(child_reader, Record):
        return True
    name, _, _choice = option.partition("=")
    return owner == "thermostat" and name in _TAGS_OF_REGIONS + _ATTRIBUTES_OF_REGIONS


def _objections(element: ET.Element, reader: Input) -> list[_Objection]:
    """Return the noted and refused options in and below an element."""
    return [
        *_objections_to_attributes(element, reader),
        *_objections_to_text(element, reader),
        *_objections_to_children(element, reader),
    ]


def _objections_to_attributes(element: ET.Element, reader: Input) -> list[_Objection]:
    found = []
    for name, text in element.items():
        has_choices = getattr(reader, name)._valid
        option = f"@{name}={text.strip()}" if has_choices else f"@{name}"
        row = _objecting_row(element, reader, option)
        if row and not _attribute_is_default(reader, name, text):
            found.append(_Objection(element, f"<{element.tag} {name}='{text.strip()}'>", row))
    return found


def _objections_to_text(element: ET.Element, reader: Input) -> list[_Objection]:
    has_choices = getattr(reader, "_valid", None)
    if not has_choices:
        return []
    choice = text_of(element)
    row = _objecting_row(element, reader, f"={choice}")
    if row is None:
        return []
    return [_Objection(element, f"<{element.tag}> {choice}", row)]


def _objections_to_children(element: ET.Element, reader: Input) -> list[_Objection]:
    found = []
    for child in element:
        child_reader = reader_of_child(reader, child.tag)
        row = _objecting_row(element, reader, child.tag, child_reader)
        if row is None:
            is_our_value = isinstance(reader, Record) and isinstance(child_reader, InputAttribute)
            if not is_our_value:
                found += _objections(child, child_reader)
            continue
        has_a_default = child.tag in reader.instancefields
        if not has_a_default or not _is_default(child, child_reader, row.neutral):
            found.append(_Objection(child, f"<{child.tag}>", row))
    return found


def _objecting_row(
    element: ET.Element, reader: Input, option: str, child_reader: Input | None = None
) -> Row | None:
    """Return the row that notes or refuses an option of this element, or None if it passes."""
    if is_ours(element.tag, reader, option, child_reader):
        return None
    row = row_of(element.tag, option) or _UNKNOWN
    if row.verdict not in (NOTED, REFUSED):
        return None
    if attribute(element, "mode") in row.modes.split():
        return None
    return row


def _attribute_is_default(reader: Input, name: str, text: str) -> bool:
    reader_class, settings = reader.attribs[name]
    written = reader_class(**settings)
    written.parse(text=text)
    return bool(written.value == getattr(reader, name).value)


def _is_default(element: ET.Element, reader: Input, neutral: float | None = None) -> bool:
    """Tell whether an element says no more than i-PI assumes without it."""
    if isinstance(reader, InputAttribute):
        return _value_is_default(element, reader, neutral)
    for name, text in element.items():
        if not _attribute_is_default(reader, name, text):
            return False
    for child in element:
        if child.tag not in reader.instancefields:
            return False
        if not _is_default(child, getattr(reader, child.tag)):
            return False
    return True


def _value_is_default(element: ET.Element, reader: InputAttribute, neutral: float | None) -> bool:
    if not has_entries(element):
        return True
    default = np.ravel(reader.value)
    with contextlib.redirect_stdout(io.StringIO()):
        reader.parse(to_ipi_node(element))
    written = np.ravel(reader.value)
    if neutral is not None and (written == neutral).all():
        return True
    both_are_floats = written.dtype.kind == default.dtype.kind == "f"
    return np.array_equal(written, default, equal_nan=both_are_floats)
