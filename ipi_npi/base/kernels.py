"""The compiler settings that all Numba kernels share."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    "cache": True,
    # A division by zero gives infinity. Python's test for it would stop loops from vectorising.
    "error_model": "numpy",
    # The compiler may fuse a product with a sum, reorder sums, ignore the sign of zero, and
    # multiply by a reciprocal. NaN and infinity keep their meaning, so that a blow-up is seen.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def kernel(function: Function) -> Function:
    """Compile a function with Numba, and keep the machine code on disk."""
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers, so that their loops can still be vectorised."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
