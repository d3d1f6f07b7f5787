"""Makes i-PI's input classes from our declarations of tags (see `base.tags`).

A *reader* is such an input class, and a *node* is an instance of one, which holds one tag of an
input. `extensions` says how i-PI uses them.
"""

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

# An entry in a table of an input class: a reader, and the keyword arguments that make its node.
Entry = tuple[type[Input], dict[str, object]]
Declared = TypeVar("Declared", bound=Tag)

# The types of the parts that hold a list, each with the type of its items.
_ITEM_TYPES: dict[object, type] = {Ints: int, Floats: float, Sequence[str]: str}


class TextAttribute(InputAttribute):
    """An attribute with free text. i-PI escapes nothing, so a name with & would spoil its XML."""

    def write(self, name: str = "") -> str:
        """Return the attribute as XML."""
        text = escape(self.value or "", {"'": "&apos;"})
        return f"{name}='{text}'"


class TextValue(InputValue):
    """A tag with free text, which is escaped for the same reason as a TextAttribute."""

    def write(self, name: str = "", indent: str = "") -> str:
        """Return the tag as XML."""
        return Input.write(self, name=name, indent=indent, text=escape(self.value or ""))


class InputSlab(InputArray):
    """Reads and writes <slab>, which is an array with an attribute of its own."""

    default_help = (
        "The region, as two cell fractions [low, high] along an axis. It is periodic, so "
        "[-0.125, 0.125] crosses the cell's edge."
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
        """Fill this node from a slab."""
        super().store(np.array([slab.low, slab.high]))
        self.axis.store(slab.axis)

    def fetch(self) -> Slab:
        """Return the slab that this node holds."""
        bounds = super().fetch()
        if len(bounds) != 2:
            raise InputError(f"<slab> takes two cell fractions, not {len(bounds)}")
        low, high = bounds
        return Slab(self.axis.fetch(), float(low), float(high))


class Record(Input):
    """The base of the readers that `reader_of` makes.

    Attributes:
        declared: The dataclass that declares the tag.
    """

    declared: ClassVar[type[Tag]]

    def store(self, content: Tag) -> None:
        """Fill this node from an instance of the dataclass."""
        store_parts(self, content)

    def fetch(self) -> Tag:
        """Return what this node holds, as a checked instance of the dataclass."""
        self.check()
        return fetch_parts(self, self.declared)


class TextRecord(Record, TextValue):
    """A Record for a tag that has text of its own, as <client> has its command."""

    def __init__(self, help: str | None = None) -> None:
        super().__init__(help=help, dtype=str)


@functools.cache
def reader_of(declared: type) -> type[Input]:
    """Return the input class that reads and writes a declared tag."""
    if declared is Slab:
        return InputSlab
    parts = parts_of(declared)
    has_text = any(isinstance(part.role, Text) for part in parts)
    base = TextRecord if has_text else Record
    docstring = declared.__doc__ or ""
    # i-PI looks for the tables on the class, so each tag needs a class of its own.
    class_attributes = {
        "attribs": entries(parts, Attribute),
        "fields": entries(parts, Value),
        "dynamic": entries(parts, Child),
        "declared": declared,
        "default_help": " ".join(docstring.split()),
    }
    return type(f"Input{declared.__name__}", (base,), class_attributes)


def entry_of(declared: type, help: str = "") -> Entry:
    """Return the entry for a declared tag. Its help is its docstring, unless one is given."""
    reader = reader_of(declared)
    return reader, {"help": help or reader.default_help}


def entries(parts: Sequence[Part], *roles: type) -> dict[str, Entry]:
    """Return a table, by name in the XML, of the parts that have one of these roles."""
    return {part.tag: _entry_of_part(part) for part in parts if isinstance(part.role, roles)}


def _entry_of_part(part: Part) -> Entry:
    if isinstance(part.role, Child):
        return _child_entry(part, part.role)
    if isinstance(part.role, Attribute):
        return _attribute_entry(part, part.role)
    assert isinstance(part.role, Value)
    return _value_entry(part, part.role)


def _child_entry(part: Part, role: Child) -> Entry:
    if role.reader:
        return role.reader, {"help": role.help}
    declared = typing.get_args(part.kind)[0]  # the X of `X | None` or `list[X]`
    return entry_of(declared, role.help)


def _attribute_entry(part: Part, role: Attribute) -> Entry:
    settings = _common_settings(part, role.help)
    choices = role.options or typing.get_args(part.kind)  # those of a Literal
    if choices:
        settings["dtype"] = str
        settings["options"] = list(choices)
        return InputAttribute, settings
    if part.kind is str:
        return TextAttribute, settings
    return InputAttribute, settings


def _value_entry(part: Part, role: Value) -> Entry:
    settings = _common_settings(part, role.help)
    if role.dimension:
        settings["dimension"] = role.dimension
    if part.kind in _ITEM_TYPES:
        item_type = _ITEM_TYPES[part.kind]
        settings["dtype"] = item_type
        settings["default"] = np.array(part.default, item_type)
        return InputArray, settings
    if part.kind is str:
        return TextValue, settings
    return InputValue, settings


def _common_settings(part: Part, help: str) -> dict[str, object]:
    settings: dict[str, object] = {"help": help, "dtype": part.kind}
    if part.default is not dataclasses.MISSING:
        settings["default"] = part.default
    return settings


def fetch_all(node: Input, tag: str) -> list[Any]:
    """Return the content of each of a node's dynamic children with this tag."""
    return [item.fetch() for name, item in node.extra if name == tag]


def fetch_optional(node: Input, tag: str) -> Any:
    """Return the content of a dynamic child that may appear once, or None if it is absent."""
    found = [item for name, item in node.extra if name == tag]
    if len(found) > 1:
        raise InputError(f"<{tag}> may appear only once", tag)
    return found[0].fetch() if found else None


def fetch_parts(node: Input, declared: type[Declared]) -> Declared:
    """Return an instance of a declared tag, with the values that a parsed node holds."""
    values = {}
    for part in parts_of(declared):
        value = _fetch_part(node, part)
        if value is None:
            continue
        if part.kind == Sequence[str]:
            value = [str(item) for item in value]  # i-PI gives NumPy's strings
        values[part.name] = value
    return declared(**values)


def _fetch_part(node: Input, part: Part) -> Any:
    if isinstance(part.role, Text):
        return TextValue.fetch(node)
    if part.is_repeated:
        return fetch_all(node, part.tag)
    if part.tag in node.dynamic:
        return fetch_optional(node, part.tag)
    return getattr(node, part.tag).fetch()


def append_child(node: Input, tag: str, content: object) -> None:
    """Give a node one more dynamic child, which holds `content`."""
    reader, settings = node.dynamic[tag]
    child = reader(**settings)
    child.store(content)
    node.extra.append((tag, child))


def store_parts(node: Input, content: Tag) -> None:
    """Fill a node from an instance of a declared tag. This is the inverse of `fetch_parts`."""
    Input.store(node)
    node.extra = []
    for part in parts_of(type(content)):
        _store_part(node, part, getattr(content, part.name))


def _store_part(node: Input, part: Part, value: Any) -> None:
    if isinstance(part.role, Text):
        TextValue.store(node, value)
    elif part.is_repeated:
        for item in value:
            append_child(node, part.tag, item)
    elif part.tag in node.dynamic:
        # Lists are dynamic in <thermostat mode='regions'>, and are left out if they are empty.
        is_absent = value is None or (isinstance(part.role, Value) and len(value) == 0)
        if not is_absent:
            append_child(node, part.tag, value)
    elif part.kind in _ITEM_TYPES:
        getattr(node, part.tag).store(np.asarray(value))
    else:
        getattr(node, part.tag).store(value)
