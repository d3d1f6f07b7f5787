"""Declares an XML tag as a dataclass. Its parser, its checks and its reference page follow from that.

The docstring is the tag's help. A field's type and default are the part's, and one without a default is required.
"""

import dataclasses
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ipi_npi.base.arrays import Floats, Ints

Check = Callable[..., None]  # takes the value and the part's name, and raises InputError


@dataclass(frozen=True)
class Attribute:
    """Its options are those of a Literal type, unless they are given."""

    help: str
    options: Sequence[str] = ()


@dataclass(frozen=True)
class Value:
    """A tag with a value or a list. With a `dimension` it takes i-PI's units, and arrives in atomic units."""

    help: str
    dimension: str | None = None
    check: Check | None = None


@dataclass(frozen=True)
class Child:
    """An optional tag with parts of its own, or any number of them if the field is a list and names its `tag`."""

    help: str = ""
    tag: str = ""
    reader: type | None = None  # an input class of i-PI's, for a tag that is i-PI's


class Text:
    """The tag's own text."""


@dataclass(frozen=True)
class Part:
    name: str
    kind: object  # the field's type
    default: object  # dataclasses.MISSING if it is required
    role: Attribute | Value | Child | Text


class Tag:
    def __post_init__(self) -> None:
        for part in parts_of(type(self)):
            if isinstance(part.role, Value) and part.role.check:
                part.role.check(getattr(self, part.name), part.name)
        self.check()

    def check(self) -> None:
        """Refuse parts that do not go together."""


def parts_of(tag: type) -> list[Part]:
    parts = []
    for item in dataclasses.fields(tag):
        kind, role = typing.get_args(item.type)
        default = (
            item.default if item.default_factory is dataclasses.MISSING else item.default_factory()
        )
        parts.append(Part(item.name, kind, default, role))
    return parts


def no_ints() -> Ints:
    return field(default_factory=lambda: np.zeros(0, np.int64))


def no_floats() -> Floats:
    return field(default_factory=lambda: np.zeros(0))
