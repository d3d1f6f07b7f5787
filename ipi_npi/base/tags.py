"""Declares an XML tag as a dataclass, from which its parser, checks and reference page follow.

The docstring is the tag's help. Each field is a *part* of the tag, and is annotated with its
role: `Attribute`, `Value`, `Child` or `Text`. A field without a default is required.

    @dataclass(kw_only=True)
    class Pulse(Tag):
        '''The help text.'''

        shape: Annotated[Literal["flat", "round"], Attribute("Its shape.")] = "flat"
        width: Annotated[float, Value("Its width.", "length", validate.positive)]

This reads <pulse shape='round'><width units='angstrom'>2</width></pulse>. `plugin.tags` makes the
input class through which i-PI does so.
"""

import dataclasses
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ipi_npi.base.arrays import Floats, Ints

# Takes a value and the name of its part, and raises InputError. `base.validate` has several.
Check = Callable[..., None]


@dataclass(frozen=True)
class Attribute:
    """The role of a part that is an XML attribute.

    Attributes:
        help: Its line in the reference.
        options: The values that it may have. A field of a Literal type needs none.
    """

    help: str
    options: Sequence[str] = ()


@dataclass(frozen=True)
class Value:
    """The role of a part that is an inner tag with one value or a list.

    Attributes:
        help: Its line in the reference.
        dimension: One of i-PI's, such as "time". With one, the tag takes the attribute `units`,
            and its value arrives in atomic units. Without `units`, a value that
            `base.dimensions` finds absurd is refused.
        check: Refuses a value that is out of range.
    """

    help: str
    dimension: str | None = None
    check: Check | None = None


@dataclass(frozen=True)
class Child:
    """The role of a part that is an inner tag with parts of its own.

    A field of type `X | None` is a tag that appears at most once. One of type `list[X]` that
    names its `tag` may appear any number of times.

    Attributes:
        help: Its line in the reference, if the docstring of X will not do.
        tag: The name of a repeated tag, such as "kick" for the field `kicks`.
        reader: An input class of i-PI's, for a tag that is i-PI's.
    """

    help: str = ""
    tag: str = ""
    reader: type | None = None


class Text:
    """The role of a part that is the tag's own text."""


@dataclass(frozen=True)
class Part:
    """A field of a declared tag.

    Attributes:
        name: The field's name.
        kind: The field's type.
        default: Its default, or dataclasses.MISSING if it is required.
        role: How it appears in the XML.
    """

    name: str
    kind: object
    default: object
    role: Attribute | Value | Child | Text

    @property
    def tag(self) -> str:
        """The part's name in the XML."""
        if isinstance(self.role, Child) and self.role.tag:
            return self.role.tag
        return self.name

    @property
    def is_repeated(self) -> bool:
        """Whether it is a tag that may appear any number of times."""
        return isinstance(self.role, Child) and bool(self.role.tag)


class Tag:
    """The base of the dataclasses that declare a tag. Making one runs all its checks."""

    def __post_init__(self) -> None:
        for part in parts_of(type(self)):
            if isinstance(part.role, Value) and part.role.check:
                part.role.check(getattr(self, part.name), part.name)
        self.check()

    def check(self) -> None:
        """Refuse parts that do not go together. Each has passed its own check by now."""


def parts_of(tag: type) -> list[Part]:
    """Return the parts of a declared tag, in the order of its fields."""
    parts = []
    for item in dataclasses.fields(tag):
        kind, role = typing.get_args(item.type)  # the two halves of Annotated[kind, role]
        default = item.default
        if item.default_factory is not dataclasses.MISSING:
            default = item.default_factory()
        parts.append(Part(item.name, kind, default, role))
    return parts


def children_of(tag: Tag) -> list[object]:
    """Return the content of each `Child` that a tag holds, in the order of its fields."""
    children: list[object] = []
    for part in parts_of(type(tag)):
        content = getattr(tag, part.name)
        if part.is_repeated:
            children.extend(content)
        elif isinstance(part.role, Child) and content is not None:
            children.append(content)
    return children


def no_ints() -> Ints:
    """Return the default for a field that is an optional list of integers."""
    return field(default_factory=lambda: np.zeros(0, np.int64))


def no_floats() -> Floats:
    """Return the default for a field that is an optional list of real numbers."""
    return field(default_factory=lambda: np.zeros(0))
