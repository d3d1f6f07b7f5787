"""Reads XML text into a tree whose tags know where they stand in the text.

lxml parses. It tells no offsets, and its line of a tag is the one where the tag ends, so one scan
of the text finds the places. The scan comes first, and refuses what must not reach a parser.

The tree is that of the standard library. Run folders name their copies of checkpoints by the hash
of what its writer makes of them, and lxml's writer spells empty tags differently.
"""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from ipi_npi.base import limits
from ipi_npi.base.errors import InputError, Message

# The ends are optional, so that one pass serves broken text too. The parser then names the fault.
_MARKUP = re.compile(
    r"""
      <!-- .*? (?: --> | \Z )                          # a comment
    | <!\[CDATA\[ .*? (?: \]\]> | \Z )                 # literal text
    | <\? .*? (?: \?> | \Z )                           # a processing instruction
    | < (?: [^<>"']+ | "[^"]*" | '[^']*' )*+ >?        # a tag or a declaration
    """,
    re.VERBOSE | re.DOTALL,
)
_BLANKS_AND_XML_DECLARATION = re.compile(r"\s*(<\?xml\s[^>]*\?>)?")


class LocatedError(InputError):
    """An InputError whose message already starts with the file and the line. `located` makes it.

    Attributes:
        path: The file.
        line: The line, if there is one.
        reason: The rest of the message.
    """

    path: Path
    line: int | None
    reason: str | Message


def located(path: Path, line: int | None, message: str | Message) -> LocatedError:
    """Return an error whose message starts with the file, and with the line if there is one."""
    place = str(path) if line is None else f"{path}, line {line}"
    error = LocatedError(Message("{place}: {message}", place=place, message=message))
    error.path = path
    error.line = line
    error.reason = message
    return error


@dataclass
class Place:
    """Where an element stands in the text. Offsets count characters.

    Attributes:
        line: The line of its opening "<", counted from 1.
        start: The offset of that "<".
        inner_start: The offset just after its opening tag.
        inner_end: The offset of its closing tag.
        end: The offset just after its closing tag.
    """

    line: int
    start: int
    inner_start: int
    inner_end: int
    end: int

    @property
    def closes_itself(self) -> bool:
        """Whether the element is written as one tag, like <twins/>."""
        return self.inner_start == self.end


class ReadElement(ET.Element):
    """An element that was read from a text, and not added later."""

    place: Place


def line_of(element: ET.Element | None) -> int | None:
    """Return the line on which an element starts, or None if it was not read from a text."""
    if isinstance(element, ReadElement):
        return element.place.line
    return None


def read_tree(text: str, path: Path) -> ReadElement:
    """Return the root of an XML text, without its comments. `path` names the text in errors.

    Raises:
        LocatedError: The text is not valid XML, declares entities, or passes a limit.
    """
    places = _find_places(text, path)
    root = _copy(_parse(text, path))
    for element, place in zip(root.iter(), places, strict=True):
        assert isinstance(element, ReadElement)
        element.place = place
    return root


def _find_places(text: str, path: Path) -> list[Place]:
    """Return the place of each element, in the order of the opening tags."""
    places: list[Place] = []
    still_open: list[Place] = []
    line = 1
    counted_up_to = 0

    for match in _MARKUP.finditer(text):
        markup = match[0]
        start, end = match.span()
        line += text.count("\n", counted_up_to, start)
        counted_up_to = start

        if markup.startswith("<!ENTITY"):
            raise located(path, line, "XML entity declarations are not allowed")
        if markup.startswith("<!ATTLIST"):
            # The parser would leave out the defaults that they give.
            raise located(path, line, "XML attribute declarations are not allowed")
        if markup.startswith(("<!", "<?")):
            continue
        if markup.startswith("</"):
            if still_open:
                closed = still_open.pop()
                closed.inner_end = start
                closed.end = end
            continue

        if len(still_open) >= limits.XML_DEPTH:
            reason = f"tags are nested deeper than the limit of {limits.XML_DEPTH}"
            raise located(path, line, reason)
        if len(places) >= limits.XML_ELEMENTS:
            reason = f"there are more tags than the limit of {limits.XML_ELEMENTS:,}"
            raise located(path, line, reason)
        place = Place(line, start, inner_start=end, inner_end=end, end=end)
        places.append(place)
        if not markup.endswith("/>"):
            still_open.append(place)
    return places


def _parse(text: str, path: Path) -> etree._Element:
    # An XML declaration must come first, but editors leave blank lines above it. The text is
    # decoded already, so the declaration can go; its lines stay.
    without_declaration = _BLANKS_AND_XML_DECLARATION.sub(
        lambda head: "\n" * head[0].count("\n"), text, count=1
    )
    parser = etree.XMLParser(
        encoding="utf-8",
        no_network=True,
        load_dtd=False,
        resolve_entities="internal",  # Only &amp; and its like get this far.
        huge_tree=True,  # The beads of a checkpoint can pass the usual 10 MB for one text.
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(without_declaration.encode(), parser)
    except etree.XMLSyntaxError as error:
        reason = re.sub(r", line \d+, column \d+$", "", error.msg).strip()
        raise located(path, error.lineno, f"not valid XML: {reason}") from error


def _copy(parsed: etree._Element) -> ReadElement:
    element = ReadElement(parsed.tag, dict(parsed.attrib))
    element.text = parsed.text
    element.tail = parsed.tail
    element.extend([_copy(child) for child in parsed])
    return element
