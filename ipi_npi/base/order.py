"""A fixed order for things that several files contribute."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

Item = TypeVar("Item")

_END_OF_STEM = re.compile(r"[\[.]")  # an opening bracket or a dot


def in_order(items: Mapping[str, Item], first: Sequence[str]) -> dict[str, Item]:
    """Return `items` with the names in `first` ahead, in that order, and the rest as they came.

    A name "a" in `first` also stands for "a[x]" and "a.x".
    """

    def rank(name: str) -> int:
        stem = _END_OF_STEM.split(name)[0]
        return first.index(stem) if stem in first else len(first)

    return {name: items[name] for name in sorted(items, key=rank)}
