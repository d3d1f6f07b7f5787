"""Asks i-PI's own reader what it makes of a structure, to see whether the file can stay as is."""

import contextlib
import io
import tempfile
from dataclasses import dataclass

import numpy as np
from ipi.engine.initializer import init_file

from ipi_npi.base.arrays import Floats


@dataclass
class StockReading:
    """What i-PI's own reader makes of a text, in atomic units.

    Attributes:
        names: The label of each atom.
        masses: The (atoms,) masses.
        cell: The (3, 3) cell, with its vectors as columns.
        values: The (frames, atoms, 3) vectors.
    """

    names: list[str]
    masses: Floats
    cell: Floats
    values: Floats


def read_as_stock(
    text: str, mode: str, dimension: str = "automatic", unit: str | None = None
) -> StockReading | None:
    """Read a text as a child of <initialize> would, and return None if i-PI fails on it."""
    try:
        with (
            tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=f".{mode}") as file,
            contextlib.redirect_stdout(io.StringIO()),
        ):
            file.write(text)
            file.flush()
            frames, cell = init_file(mode, file.name, dimension, unit or "automatic")
        values = np.array([np.reshape(atoms.q, (-1, 3)) for atoms in frames])
    except Exception:  # i-PI's readers fail in many ways.
        return None
    last = frames[-1]
    return StockReading(
        names=[str(name) for name in np.asarray(last.names)],
        masses=np.array(last.m),
        cell=np.array(cell.h),
        values=values,
    )


def agree(first: Floats, second: Floats, tolerance: float = 1e-6) -> bool:
    """Tell whether two arrays have one shape, and the same values to a relative tolerance."""
    return first.shape == second.shape and np.allclose(first, second, rtol=tolerance, atol=1e-12)
