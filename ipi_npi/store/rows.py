"""The rows that a branch stores: named blocks of float64, end to end in one flat file."""

from math import prod
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.stale import retry_stale

# The blocks that every run has, in their order. Others follow them.
FIRST_BLOCKS = (
    "profile",
    "bath_thermal",
    "region_thermal",
    "flux",
    "potential",
    "observables",
    "instant",
    "heat",
    "work",
    "conserved",
    "void",
)
_STORED_NUMBER = np.dtype("<f8")


class Layout:
    """The name and shape of each block of a row.

    Attributes:
        shapes: The shape of each block, by name and in order.
        size: How many numbers a row holds.
        row_bytes: How many bytes a row takes in the file.
    """

    def __init__(self, shapes: dict[str, list[int]]) -> None:
        self.shapes = shapes
        self._columns = {}
        self.size = 0
        for name, shape in shapes.items():
            self._columns[name] = slice(self.size, self.size + prod(shape))
            self.size += prod(shape)
        self.row_bytes = _STORED_NUMBER.itemsize * self.size

    def split(self, rows: Floats) -> dict[str, Floats]:
        """Return a view of each block, by name.

        Args:
            rows: One row or a stack of rows, of shape (..., size).

        Returns:
            Views of shape (..., *shapes[name]). Writing to them fills the rows.
        """
        stack_shape = rows.shape[:-1]
        blocks = {}
        for name, columns in self._columns.items():
            blocks[name] = rows[..., columns].reshape((*stack_shape, *self.shapes[name]))
        return blocks

    @retry_stale
    def read(self, path: Path, most: int) -> Floats:
        """Read the whole rows of a file, which a running branch may still be writing.

        Returns:
            The first rows, at most `most` of them, of shape (rows, size).

        Raises:
            DamagedFileError: If a blank row is followed by a written one.
        """
        rows_wanted = min(path.stat().st_size // self.row_bytes, most)
        values = np.empty(rows_wanted * self.size, _STORED_NUMBER)
        # np.fromfile would take a failed read for the end of the file.
        with path.open("rb") as stream:
            rows_read = stream.readinto(values.data) // self.row_bytes
        rows = values[: rows_read * self.size].reshape(-1, self.size)
        return _without_blank_end(rows, path)


def _without_blank_end(rows: Floats, path: Path) -> Floats:
    """Drop the zeros that a crash can leave at the end of a file."""
    # Every row counts atoms, so a true one is never all zeros.
    is_written = np.asarray(rows.any(axis=1))
    if is_written.all():
        return rows
    first_blank = int(is_written.argmin())
    if is_written[first_blank:].any():
        raise DamagedFileError(path, f"row {first_blank} is blank")
    # The zeros may begin in the middle of the row before.
    return rows[: max(0, first_blank - 1)]
