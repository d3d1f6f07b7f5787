"""An input file as a tree of tags, whose errors and notes name their lines."""

import contextlib
import copy
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ipi.utils.io.inputs.io_xml import xml_node

from ipi_npi.base.errors import InputError, Message
from ipi_npi.base.textfile import read_text
from ipi_npi.inputs.xml.reader import LocatedError, line_of, located, read_tree


@dataclass
class Document:
    """An i-PI input or checkpoint: the file that it came from, and its <simulation>."""

    path: Path
    root: ET.Element

    @classmethod
    def read(cls, path: Path) -> "Document":
        """Read a file, and refuse it unless it is valid XML that starts with <simulation>."""
        root = read_tree(read_text(path), path)
        if root.tag != "simulation":
            raise located(path, None, f"an i-PI input starts with <simulation>, not <{root.tag}>")
        return cls(path, root)

    def text(self) -> str:
        """Return the tree as indented XML, without comments.

        Run folders name their copies of checkpoints by the hash of this text, so the text for a
        given file must not change.
        """
        root = copy.deepcopy(self.root)
        ET.indent(root)
        return ET.tostring(root, encoding="unicode") + "\n"

    def error(self, element: ET.Element, message: str | Message) -> LocatedError:
        """Return an error that names the file, and the element's line if it has one."""
        return located(self.path, line_of(element), message)

    @contextlib.contextmanager
    def locating(self, element: ET.Element | None = None) -> Iterator[None]:
        """Give each InputError the line of the tag that it names, searched for below `element`."""
        try:
            yield
        except LocatedError:
            raise
        except InputError as error:
            at_fault = _follow(self.root if element is None else element, error.where)
            if at_fault is self.root:
                raise located(self.path, None, error.message) from error
            raise self.error(at_fault, error.message) from error


def _follow(element: ET.Element, where: tuple[str, ...]) -> ET.Element:
    """Go down the steps of an error's `where`, and pass over those that match no tag."""
    for step in where:
        tag, _, name = step.partition(":")
        matches = list(element.iter(tag))
        if name:
            # Of two tags with one name, the later is at fault.
            matches = [item for item in reversed(matches) if attribute(item, "name") == name]
        if matches:
            element = matches[0]
    return element


def line_note(element: ET.Element | None, text: str) -> str:
    """Return a note for the user that starts with the element's line, if it has one."""
    line = line_of(element)
    if line is None:
        return text
    return f"Line {line}, {text}"


def attribute(element: ET.Element, name: str, default: str = "") -> str:
    """Return an attribute without the blanks around it, as i-PI reads it."""
    return element.get(name, default).strip()


def text_of(element: ET.Element) -> str:
    """Return an element's text without the blanks around it."""
    return (element.text or "").strip()


def has_entries(element: ET.Element | None) -> bool:
    """Tell whether an element is there, and holds more than blanks or an empty list."""
    if element is None or element.text is None:
        return False
    return element.text.strip(" \n\t[]") != ""


def to_ipi_node(element: ET.Element) -> xml_node:
    """Return an element in the form that i-PI's input classes parse."""
    fields: list[tuple[str, object]] = [(child.tag, to_ipi_node(child)) for child in element]
    fields.append(("_text", element.text or ""))
    return xml_node(dict(element.attrib), element.tag, fields)


def force_fields_of(document: Document) -> list[ET.Element]:
    """Return the force fields at the top of a document, such as <ffsocket> and <ffwater>."""
    return [element for element in document.root if element.tag.startswith("ff")]
