"""A fixed order for things that several files contribute."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def in_order(items: Mapping[str, Item], first: Sequence[str]) -> dict[str, Item]:
    """Sorted by `first`, where "a" also stands for "a[x]" and "a.x". Other names follow as they came."""

    def rank(name: str) -> int:
        stem = re.split(r"[\[.]", name)[0]
        return first.index(stem) if stem in first else len(first)

    return {name: items[name] for name in sorted(items, key=rank)}
