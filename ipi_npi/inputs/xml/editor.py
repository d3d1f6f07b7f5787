"""Edits an input's text in place, so that its comments, quotes and layout stay."""

import re
import textwrap
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from ipi_npi.base.errors import Message
from ipi_npi.inputs.xml.reader import LocatedError, Place, ReadElement, located, read_tree

_ATTRIBUTE = re.compile(r"""(?P<name>[^\s=]+)\s*=\s*(?P<quoted>"[^"]*"|'[^']*')""")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_COMMENTS_UP_TO_THE_LINE_END = re.compile(r"([ \t]*<!--((?!-->).)*-->)*[ \t]*(?=\n)")
_OPENING_TAG = re.compile(r"<\w[^>]*>")
_TWO_SPACES = "  "
_LEADING_LEVELS = re.compile(f"^({_TWO_SPACES})+", re.MULTILINE)


@dataclass(frozen=True)
class _Edit:
    """`text` is to take the place of the characters from `start` up to `end`."""

    start: int
    end: int
    text: str


def _place(element: ET.Element) -> Place:
    assert isinstance(element, ReadElement)
    return element.place


class Editor:
    """An input's text, with its tree.

    Edits wait for `commit`, which makes a new `root`. XML that is added should have single quotes
    and two spaces a level; it is given the style of the text around it.

    Attributes:
        path: The user's file, which errors name.
        text: The text, with the edits that have been committed.
        root: The tree of that text.
        quote: The quotation mark of most of its attributes.
        indent: One level of its indentation.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.text = text
        self.root: ET.Element = read_tree(text, path)
        self.quote = '"' if text.count('="') > text.count("='") else "'"
        self.indent = self._first_indent() or _TWO_SPACES
        # For each line of the text, the line of the user's file that it came from.
        self._origins = list(range(1, text.count("\n") + 2))
        self._edits: list[_Edit] = []

    def copy(self) -> "Editor":
        """Return a separate editor of the committed text."""
        other = Editor(self.path, self.text)
        other._origins = list(self._origins)
        return other

    def origin(self, line: int) -> int:
        """Return the line of the user's file from which a line of the edited text came."""
        return self._origins[line - 1]

    def error(self, element: ET.Element, message: str | Message) -> LocatedError:
        """Return an error that names the element's line in the user's file."""
        line = self.origin(_place(element).line)
        return located(self.path, line, message)

    def set_attribute(self, element: ET.Element, name: str, value: str) -> None:
        """Change an attribute, or add it as the first. `value` must be escaped already."""
        place = _place(element)
        for match in _ATTRIBUTE.finditer(self.text, place.start, place.inner_start):
            if match["name"] == name:
                start, end = match.span("quoted")
                self._replace(start + 1, end - 1, value)
                return
        after_the_name = place.start + len(f"<{element.tag}")
        self._insert(after_the_name, f" {name}={self.quote}{value}{self.quote}")

    def set_text(self, element: ET.Element, text: str) -> None:
        """Change an element's text, and keep the comments in it and the blanks around it."""
        place = _place(element)
        if place.closes_itself:
            self._open_up(element, escape(text))
            return
        inner = self.text[place.inner_start : place.inner_end]
        start = place.inner_end - len(inner.lstrip())
        end = place.inner_start + len(inner.rstrip())
        comments = "".join(_COMMENT.findall(inner))
        # If there are only blanks, the start has passed the end.
        self._replace(min(start, end), end, escape(text) + comments)

    def remove(self, element: ET.Element) -> None:
        """Take an element out, and its lines too if they hold nothing else."""
        place = _place(element)
        line_start = self._line_start(place.start)
        line_end = self.text.find("\n", place.end)
        neighbours = self.text[line_start : place.start] + self.text[place.end : line_end]
        if line_end == -1 or neighbours.strip():
            self._replace(place.start, place.end, "")
        else:
            self._replace(line_start, line_end + 1, "")

    def replace(self, element: ET.Element, xml: str) -> None:
        """Put `xml`, just as it is, in the place of an element."""
        place = _place(element)
        self._replace(place.start, place.end, xml)

    def add_after(self, element: ET.Element, xml: str) -> None:
        """Add `xml` on new lines after an element, and after any comment that ends its line."""
        end = _place(element).end
        comments = _COMMENTS_UP_TO_THE_LINE_END.match(self.text, end)
        if comments:
            end = comments.end()
        self._insert(end, "\n" + self._styled(xml, self._margin(element)))

    def add_before(self, element: ET.Element, xml: str) -> None:
        """Add `xml` on new lines before an element."""
        margin = self._margin(element)
        lines = self._styled(xml, margin).lstrip()
        self._insert(_place(element).start, f"{lines}\n{margin}")

    def add_inside(self, element: ET.Element, xml: str) -> None:
        """Add `xml` on new lines, as the last child of an element."""
        place = _place(element)
        if len(element) > 0:
            last_child = element[-1]
            if "\n" in self.text[_place(last_child).end : place.inner_end]:
                self.add_after(last_child, xml)
                return
        margin = self._margin(element)
        lines = f"\n{self._styled(xml, margin + self.indent)}\n{margin}"
        if place.closes_itself:
            self._open_up(element, lines)
        else:
            self._insert(place.inner_end, lines)

    def commit(self) -> None:
        """Make the edits, and read the new text. Elements of the old `root` are then void."""
        if not self._edits:
            return
        in_order = sorted(self._edits, key=lambda edit: (edit.start, edit.end))
        # From the end, so that offsets hold, and two additions at one place keep their order.
        for edit in reversed(in_order):
            self._apply(edit)
        self._edits = []
        self.root = read_tree(self.text, self.path)

    def _apply(self, edit: _Edit) -> None:
        first_line = self.text.count("\n", 0, edit.start)
        last_line = first_line + self.text.count("\n", edit.start, edit.end)
        origins = [self._origins[first_line]] * edit.text.count("\n")
        origins.append(self._origins[last_line])
        self._origins[first_line : last_line + 1] = origins
        self.text = self.text[: edit.start] + edit.text + self.text[edit.end :]

    def _replace(self, start: int, end: int, text: str) -> None:
        self._edits.append(_Edit(start, end, text))

    def _insert(self, offset: int, text: str) -> None:
        self._replace(offset, offset, text)

    def _open_up(self, element: ET.Element, content: str) -> None:
        """Turn <tag/> into <tag>content</tag>."""
        end = _place(element).end
        self._replace(end - len("/>"), end, f">{content}</{element.tag}>")

    def _line_start(self, offset: int) -> int:
        return self.text.rfind("\n", 0, offset) + 1

    def _margin(self, element: ET.Element) -> str:
        """Return the blanks at the start of the element's line."""
        start = _place(element).start
        before = self.text[self._line_start(start) : start]
        return before.removesuffix(before.lstrip())

    def _first_indent(self) -> str:
        if len(self.root) == 0:
            return ""
        return self._margin(self.root[0]).removeprefix(self._margin(self.root))

    def _styled(self, xml: str, margin: str) -> str:
        """Return `xml` with the quotes and the indentation of the text, behind a margin."""
        xml = _OPENING_TAG.sub(lambda tag: tag[0].replace("'", self.quote), xml)
        xml = _LEADING_LEVELS.sub(lambda levels: levels[0].replace(_TWO_SPACES, self.indent), xml)
        return textwrap.indent(xml, margin)
