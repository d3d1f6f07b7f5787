"""Makes i-PI's input classes from our declarations of tags."""

import dataclasses
import functools
import typing
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar
from xml.sax.saxutils import escape

import numpy as np
from ipi.utils.inputvalue import Input, InputArray, InputAttribute, InputValue

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Part, Tag, Text, Value, parts_of
from ipi_npi.rings.regions import Slab

Entry = tuple[type[Input], dict[str, object]]  # as in the tables of i-PI's input classes
Declared = TypeVar("Declared", bound=Tag)
_ELEMENTS: dict[object, type] = {Ints: int, Floats: float, Sequence[str]: str}


class TextAttribute(InputAttribute):
    """Free text. i-PI writes checkpoints without escaping anything."""

    def write(self, name: str = "") -> str:
        return f"{name}='{escape(self.value or '', {chr(39): '&apos;'})}'"


class TextValue(InputValue):
    """Free text, escaped like a TextAttribute."""

    def write(self, name: str = "", indent: str = "") -> str:
        return Input.write(self, name=name, indent=indent, text=escape(self.value or ""))


class InputSlab(InputArray):
    default_help = (
        "The region, as two cell fractions [low, high] along an axis. It is periodic, so [-0.125, 0.125] "
        "crosses the cell's edge."
    )
    attribs = {
        **InputArray.attribs,
        "axis": (
            InputAttribute,
            {"dtype": str, "default": "z", "options": ["z", "x", "y"], "help": "The cell axis."},
        ),
    }

    def __init__(self, help: str | None = None) -> None:
        super().__init__(help=help, dtype=float)

    def store(self, slab: Slab) -> None:
        super().store(np.array([slab.low, slab.high]))
        self.axis.store(slab.axis)

    def fetch(self) -> Slab:
        bounds = super().fetch()
        if len(bounds) != 2:
            raise InputError(f"<slab> takes two cell fractions, not {len(bounds)}")
        return Slab(self.axis.fetch(), float(bounds[0]), float(bounds[1]))


class Record(Input):
    """Reads and writes a declared tag."""

    declared: ClassVar[type[Tag]]

    def store(self, content: Tag) -> None:
        store_parts(self, content)

    def fetch(self) -> Tag:
        self.check()
        return fetch_parts(self, self.declared)


class TextRecord(Record, TextValue):
    def __init__(self, help: str | None = None) -> None:
        super().__init__(help=help, dtype=str)


@functools.cache
def reader_of(declared: type) -> type[Input]:
    if declared is Slab:
        return InputSlab
    parts = parts_of(declared)
    tables = {
        "attribs": entries(parts, Attribute),
        "fields": entries(parts, Value),
        "dynamic": entries(parts, Child),
    }
    base = TextRecord if any(isinstance(part.role, Text) for part in parts) else Record
    help = " ".join((declared.__doc__ or "").split())
    return type(
        f"Input{declared.__name__}", (base,), {**tables, "declared": declared, "default_help": help}
    )


def child(declared: type, help: str = "") -> Entry:
    reader = reader_of(declared)
    return reader, {"help": help or reader.default_help}


def entries(parts: Sequence[Part], *roles: type) -> dict[str, Entry]:
    return {_tag_of(part): _entry(part) for part in parts if isinstance(part.role, roles)}


def _tag_of(part: Part) -> str:
    return isinstance(part.role, Child) and part.role.tag or part.name


def _entry(part: Part) -> Entry:
    role = part.role
    assert not isinstance(role, Text)
    if isinstance(role, Child):
        return (
            (role.reader, {"help": role.help})
            if role.reader
            else child(typing.get_args(part.kind)[0], role.help)
        )
    options: dict[str, object] = {"help": role.help, "dtype": part.kind}
    if part.default is not dataclasses.MISSING:
        options["default"] = part.default
    if isinstance(role, Attribute):
        if choices := role.options or typing.get_args(part.kind):
            return InputAttribute, options | {"dtype": str, "options": list(choices)}
        return TextAttribute if part.kind is str else InputAttribute, options
    if role.dimension:
        options["dimension"] = role.dimension
    if element := _ELEMENTS.get(part.kind):
        return InputArray, options | {"dtype": element, "default": np.array(part.default, element)}
    return TextValue if part.kind is str else InputValue, options


def stored(tag: str, entry: Entry, content: object) -> tuple[str, Input]:
    """An item for an input's `extra` list."""
    node = entry[0](**entry[1])
    node.store(content)
    return tag, node


def fetch_optional(node: Input, tag: str) -> Any:
    found = [item for name, item in node.extra if name == tag]
    if len(found) > 1:
        raise InputError(f"<{tag}> may appear only once", tag)
    return found[0].fetch() if found else None


def fetch_parts(node: Input, declared: type[Declared]) -> Declared:
    values = {}
    for part in parts_of(declared):
        tag = _tag_of(part)
        if isinstance(part.role, Text):
            value = TextValue.fetch(node)
        elif tag != part.name:
            value = [item.fetch() for name, item in node.extra if name == tag]
        else:
            value = fetch_optional(node, tag) if tag in node.dynamic else getattr(node, tag).fetch()
        if value is not None:
            values[part.name] = list(map(str, value)) if part.kind == Sequence[str] else value
    return declared(**values)


def store_parts(node: Input, content: Tag) -> None:
    Input.store(node)
    node.extra = []
    for part in parts_of(type(content)):
        tag, value = _tag_of(part), getattr(content, part.name)
        if isinstance(part.role, Text):
            TextValue.store(node, value)
        elif tag != part.name:
            node.extra += [stored(tag, node.dynamic[tag], item) for item in value]
        elif tag not in node.dynamic:
            getattr(node, tag).store(np.asarray(value) if part.kind in _ELEMENTS else value)
        elif value is not None and (isinstance(part.role, Child) or len(value)):
            node.extra.append(stored(tag, node.dynamic[tag], value))
