"""The compiler settings that all Numba kernels share."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# NaN and infinity keep their meaning, so that a blow-up is seen.
_OPTIONS = {
    "cache": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def kernel(function: Function) -> Function:
    """Compile a function with Numba and keep the machine code on disk."""
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers, where it does not stop a loop from vectorising."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
