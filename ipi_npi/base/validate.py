"""Range checks for the settings that come from the input.

Each raises an InputError that names `tag`, the XML tag that the value came from.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError

# The off-diagonal entries of an orthorhombic cell may reach this share of its longest edge.
_LARGEST_TILT = 1e-9


def finite(value: ArrayLike, tag: str) -> None:
    """Refuse a number or a list that holds infinity or NaN."""
    if not np.isfinite(value).all():
        raise InputError(f"<{tag}> must be finite", tag)


def positive(value: float, tag: str) -> None:
    """Refuse a number unless it is finite and above zero."""
    if not (np.isfinite(value) and value > 0):
        raise InputError(f"<{tag}> must be positive and finite", tag)


def not_negative(value: float, tag: str) -> None:
    """Refuse a number unless it is finite and at least zero."""
    if not (np.isfinite(value) and value >= 0):
        raise InputError(f"<{tag}> must be finite and not negative", tag)


def count(value: int, tag: str, most: int, least: int = 1) -> None:
    """Refuse an integer below `least` or above `most`."""
    if not least <= value <= most:
        raise InputError(f"<{tag}> must be from {least} to {most:,}, not {value:,}", tag)


def between(least: int, most: int) -> Callable[[int, str], None]:
    """Return a check for a `Value` that refuses an integer below `least` or above `most`."""
    return partial(count, least=least, most=most)


def one_vector(tag: str, **choices: Floats) -> None:
    """Refuse a tag unless just one of the lists in `choices` is given, and has three entries."""
    given = [vector for vector in choices.values() if len(vector) > 0]
    if len(given) != 1 or len(given[0]) != 3:
        alternatives = " or ".join(f"a <{choice}>" for choice in choices)
        raise InputError(f"<{tag}> needs either {alternatives}, with three entries")


def name(text: str, tag: str) -> None:
    """Refuse a name that is empty, too long or not printable."""
    if not (0 < len(text) <= limits.NAME_LENGTH and text.isprintable()):
        raise InputError(
            f"the name of a <{tag}> must have 1 to {limits.NAME_LENGTH} printable characters"
        )


def unique(names: list[str], tag: str) -> None:
    """Refuse two tags of one kind that have the same name."""
    seen = set()
    for text in names:
        if text in seen:
            raise InputError(f"two <{tag}> tags are named {text!r}", f"{tag}:{text}")
        seen.add(text)


def indices(atoms: Ints, natoms: int, *where: str) -> None:
    """Refuse an atom's index that is out of range or repeated. `where` leads to the list's tag."""
    tag = where[-1]
    outside = atoms[(atoms < 0) | (atoms >= natoms)]
    if len(outside) > 0:
        raise InputError(
            f"<{tag}> names index {outside[0]}; indices run from 0 to {natoms - 1}", *where
        )
    if len(np.unique(atoms)) < len(atoms):
        raise InputError(f"<{tag}> names an index twice", *where)


def orthorhombic_lengths(cell: Floats, user: str, remedy: str = "") -> Floats:
    """Return the three edges of a cell, and refuse one that is tilted.

    Args:
        cell: The cell vectors, (3, 3).
        user: What needs such a cell. It begins the error's message.
        remedy: What to do about it, with its own punctuation. It ends the message.
    """
    lengths = np.diag(cell).copy()
    off_diagonal = cell - np.diag(lengths)
    if np.abs(off_diagonal).max() > _LARGEST_TILT * lengths.max():
        raise InputError(
            f"{user} needs an orthorhombic cell, but this one is tilted{remedy}", "cell"
        )
    return lengths
