"""An input file as a tree that remembers its lines."""

import contextlib
import copy
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from ipi.utils.io.inputs.io_xml import xml_node

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_text


class Element(ET.Element):
    line = 0


class LocatedError(InputError):
    """An InputError whose message already starts with the file and the line."""


@dataclass
class Document:
    path: Path
    root: ET.Element

    @classmethod
    def read(cls, path: Path) -> "Document":
        root = _parse(read_text(path), path)
        if root.tag != "simulation":
            raise LocatedError(f"{path}: an i-PI input starts with <simulation>, not <{root.tag}>")
        return cls(path, root)

    def text(self) -> str:
        root = copy.deepcopy(self.root)
        ET.indent(root)
        return ET.tostring(root, encoding="unicode") + "\n"

    def error(self, element: ET.Element, message: str) -> LocatedError:
        line = getattr(element, "line", 0)
        return LocatedError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    @contextlib.contextmanager
    def locating(self, element: ET.Element | None = None) -> Iterator[None]:
        """Give errors the line of the tag that they name, searched for below `element`."""
        try:
            yield
        except LocatedError:
            raise
        except InputError as error:
            found = self.root if element is None else element
            for step in error.where:
                tag, _, name = step.partition(":")
                matches = [
                    item
                    for item in found.iter(tag)
                    if not name or item.get("name", "").strip() == name
                ]
                found = matches[-1 if name else 0] if matches else found
            if found is self.root:
                raise LocatedError(f"{self.path}: {error}") from error
            raise self.error(found, str(error)) from error


def to_ipi_node(element: ET.Element) -> xml_node:
    fields: list[tuple[str, object]] = [(item.tag, to_ipi_node(item)) for item in element]
    return xml_node(dict(element.attrib), element.tag, [*fields, ("_text", element.text or "")])


def _parse(text: str, path: Path) -> ET.Element:
    parser = expat.ParserCreate("utf-8")
    builder = ET.TreeBuilder(element_factory=Element)
    depth = count = 0
    # An XML declaration must come first, but editors leave blank lines above it.
    body = text.lstrip()
    skipped = text[: len(text) - len(body)].count("\n")

    def refuse(reason: str) -> None:
        raise LocatedError(f"{path}, line {parser.CurrentLineNumber + skipped}: {reason}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > limits.XML_DEPTH:
            refuse(f"tags are nested deeper than the limit of {limits.XML_DEPTH}")
        if count > limits.XML_ELEMENTS:
            refuse(f"there are more tags than the limit of {limits.XML_ELEMENTS:,}")
        element = builder.start(tag, attributes)
        assert isinstance(element, Element)
        element.line = parser.CurrentLineNumber + skipped

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = lambda *_: refuse("XML entity declarations are not allowed")
    try:
        parser.Parse(body.encode(), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise LocatedError(
            f"{path}, line {error.lineno + skipped}: not valid XML: {reason}"
        ) from error
    return builder.close()
