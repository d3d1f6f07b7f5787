"""Edits an input's text in place, so that its comments and layout stay."""

import re
import textwrap
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat
from xml.sax.saxutils import escape

from ipi_npi.inputs.xml.document import LocatedError

_OPENING_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)


@dataclass
class _Span:
    """Byte offsets of an element, and of what stands between its tags."""

    start: int
    inner_start: int
    inner_end: int = 0
    end: int = 0


class Editor:
    """Edits wait for `commit`, which makes a new `root`. Each line remembers the line of `path` that it came from."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self._data = text.encode()
        self._origins = list(range(1, text.count("\n") + 2))
        self._edits: list[tuple[int, int, bytes]] = []
        self._parse()
        self.quote = '"' if text.count('="') > text.count("='") else "'"
        self.indent = (
            self._margin(self.root[0]).removeprefix(self._margin(self.root))
            if len(self.root)
            else ""
        )
        self.indent = self.indent or "  "

    @property
    def text(self) -> str:
        return self._data.decode()

    def copy(self) -> "Editor":
        other = Editor(self.path, self.text)
        other._origins = self._origins
        return other

    def origin(self, line: int) -> int:
        return self._origins[line - 1]

    def error(self, element: ET.Element, message: str) -> LocatedError:
        line = self._origins[self._data.count(b"\n", 0, self._spans[element].start)]
        return LocatedError(f"{self.path}, line {line}: {message}")

    def set_attribute(self, element: ET.Element, name: str, value: str) -> None:
        span = self._spans[element]
        for match in re.finditer(
            rb"""([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""", self._data[span.start : span.inner_start]
        ):
            if match[1] == name.encode():
                return self._replace(
                    span.start + match.start(2) + 1, span.start + match.end(2) - 1, value
                )
        place = span.start + 1 + len(element.tag.encode())
        return self._replace(place, place, f" {name}={self.quote}{value}{self.quote}")

    def set_text(self, element: ET.Element, text: str) -> None:
        span = self._spans[element]
        if span.inner_start == span.end:
            return self._replace(span.end - 2, span.end, f">{escape(text)}</{element.tag}>")
        inner = self._data[span.inner_start : span.inner_end]
        start, end = span.inner_end - len(inner.lstrip()), span.inner_start + len(inner.rstrip())
        comments = b"".join(_COMMENT.findall(inner)).decode()
        return self._replace(min(start, end), end, escape(text) + comments)

    def remove(self, element: ET.Element) -> None:
        span = self._spans[element]
        start, end = self._line_start(span.start), self._data.find(b"\n", span.end) + 1
        is_alone = end and not (self._data[start : span.start] + self._data[span.end : end]).strip()
        self._replace(*((start, end) if is_alone else (span.start, span.end)), "")

    def replace(self, element: ET.Element, xml: str) -> None:
        self._replace(self._spans[element].start, self._spans[element].end, xml)

    def add_after(self, element: ET.Element, xml: str) -> None:
        """`xml` is indented by two spaces a level."""
        end = self._spans[element].end
        # A comment at the end of the line belongs to the element.
        rest = re.compile(rb"([ \t]*<!--((?!-->).)*-->)*[ \t]*(?=\n)").match(self._data, end)
        end = rest.end() if rest else end
        self._replace(end, end, "\n" + self._styled(xml, self._margin(element)))

    def add_before(self, element: ET.Element, xml: str) -> None:
        start, margin = self._spans[element].start, self._margin(element)
        self._replace(start, start, f"{self._styled(xml, margin).lstrip()}\n{margin}")

    def add_inside(self, element: ET.Element, xml: str) -> None:
        span, margin = self._spans[element], self._margin(element)
        if len(element) and b"\n" in self._data[self._spans[element[-1]].end : span.inner_end]:
            return self.add_after(element[-1], xml)
        lines = f"\n{self._styled(xml, margin + self.indent)}\n{margin}"
        if span.inner_start == span.end:
            return self._replace(span.end - 2, span.end, f">{lines}</{element.tag}>")
        return self._replace(span.inner_end, span.inner_end, lines)

    def commit(self) -> None:
        origins = list(self._origins)
        # From the end, so that offsets hold; two additions at one place keep their order.
        for start, end, new in sorted(self._edits, key=lambda edit: edit[:2])[::-1]:
            first = self._data.count(b"\n", 0, start)
            last = first + self._data.count(b"\n", start, end)
            origins[first : last + 1] = [origins[first]] * new.count(b"\n") + [origins[last]]
            self._data = self._data[:start] + new + self._data[end:]
        if self._edits:
            self._origins, self._edits = origins, []
            self._parse()

    def _replace(self, start: int, end: int, text: str) -> None:
        self._edits.append((start, end, text.encode()))

    def _line_start(self, offset: int) -> int:
        return self._data.rfind(b"\n", 0, offset) + 1

    def _margin(self, element: ET.Element) -> str:
        start = self._spans[element].start
        before = self._data[self._line_start(start) : start]
        return before[: len(before) - len(before.lstrip())].decode()

    def _styled(self, xml: str, margin: str) -> str:
        xml = re.sub(r"<\w[^>]*>", lambda tag: tag[0].replace("'", self.quote), xml)
        return textwrap.indent(
            re.sub(r"(?m)^(  )+", lambda match: self.indent * (len(match[0]) // 2), xml), margin
        )

    def _parse(self) -> None:
        """The text has passed `Document.read`."""
        parser, builder = expat.ParserCreate("utf-8"), ET.TreeBuilder()
        skipped = len(self._data) - len(self.text.lstrip().encode())
        self._spans: dict[ET.Element, _Span] = {}

        def end_of_tag(offset: int) -> int:
            match = _OPENING_TAG.match(self._data, offset)
            assert match
            return match.end()

        def start(tag: str, attributes: dict[str, str]) -> None:
            offset = parser.CurrentByteIndex + skipped
            self._spans[builder.start(tag, attributes)] = _Span(offset, end_of_tag(offset))

        def end(tag: str) -> None:
            span = self._spans[builder.end(tag)]
            if self._data.endswith(b"/>", 0, span.inner_start):
                span.inner_end = span.end = span.inner_start
            else:
                span.inner_end = parser.CurrentByteIndex + skipped
                span.end = end_of_tag(span.inner_end)

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = builder.data
        parser.Parse(self._data[skipped:], True)
        self.root: ET.Element = builder.close()
