"""The compiler settings that all Numba kernels share."""

import contextlib
from collections.abc import Callable
from typing import TypeVar

import numba

from ipi_npi.base.caches import spare_cache

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    # A division by zero gives infinity. Python's test for it would stop loops from vectorising.
    "error_model": "numpy",
    # The compiler may fuse a product with a sum, reorder sums, ignore the sign of zero, and
    # multiply by a reciprocal. NaN and infinity keep their meaning, so that a blow-up is seen.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def kernel(function: Function) -> Function:
    """Compile a function with Numba, and keep the machine code on disk."""
    return _compiled(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers, so that their loops can still be vectorised."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, forceinline: bool) -> Function:
    """Cache a function where Numba would, or else in a temporary folder, or else not at all."""
    with_cache = numba.njit(cache=True, forceinline=forceinline, **_OPTIONS)
    # Numba raises this error if it can write neither to the installation nor to the home.
    with contextlib.suppress(RuntimeError):
        return with_cache(function)
    folder = spare_cache("numba")
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)
        with contextlib.suppress(RuntimeError):
            return with_cache(function)
    return numba.njit(forceinline=forceinline, **_OPTIONS)(function)
