"""Range checks for the settings that come from the input."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError


def finite(value: ArrayLike, tag: str) -> None:
    if not np.isfinite(value).all():
        raise InputError(f"<{tag}> must be finite", tag)


def positive(value: float, tag: str) -> None:
    if not (np.isfinite(value) and value > 0):
        raise InputError(f"<{tag}> must be positive and finite", tag)


def not_negative(value: float, tag: str) -> None:
    if not (np.isfinite(value) and value >= 0):
        raise InputError(f"<{tag}> must be finite and not negative", tag)


def count(value: int, tag: str, most: int, least: int = 1) -> None:
    if not least <= value <= most:
        raise InputError(f"<{tag}> must be from {least} to {most:,}, not {value:,}", tag)


def between(least: int, most: int) -> Callable[[int, str], None]:
    return partial(count, least=least, most=most)


def one_vector(tag: str, **choices: Floats) -> None:
    if sorted(map(len, choices.values())) != [0] * (len(choices) - 1) + [3]:
        raise InputError(
            f"<{tag}> needs either {' or '.join(f'a <{key}>' for key in choices)}, with three entries"
        )


def name(text: str, tag: str) -> None:
    if not (0 < len(text) <= limits.NAME_LENGTH and text.isprintable()):
        raise InputError(
            f"the name of a <{tag}> must have 1 to {limits.NAME_LENGTH} printable characters"
        )


def unique(names: list[str], tag: str) -> None:
    for index, text in enumerate(names):
        if text in names[:index]:
            raise InputError(f"two <{tag}> tags are named {text!r}", f"{tag}:{text}")


def indices(atoms: Ints, natoms: int, *where: str) -> None:
    outside = atoms[(atoms < 0) | (atoms >= natoms)]
    if len(outside):
        raise InputError(
            f"<{where[-1]}> names index {outside[0]}; indices run from 0 to {natoms - 1}", *where
        )
    if len(np.unique(atoms)) < len(atoms):
        raise InputError(f"<{where[-1]}> names an index twice", *where)


def orthorhombic_lengths(cell: Floats, user: str, remedy: str = "") -> Floats:
    lengths = np.diag(cell).copy()
    if np.abs(cell - np.diag(lengths)).max() > 1e-9 * lengths.max():
        raise InputError(
            f"{user} needs an orthorhombic cell, but this one is tilted{remedy}", "cell"
        )
    return lengths
