"""The rows that a branch stores: named blocks of float64, end to end in one flat file."""

from math import prod
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.store.damage import DamagedFileError
from ipi_npi.store.stale import retry_stale

# The blocks that every run has, in their order. Others follow them.
FIRST_BLOCKS = (
    *("profile", "bath_thermal", "region_thermal", "flux", "potential", "observables"),
    *("instant", "heat", "work", "conserved", "void"),
)


class Layout:
    """The name and shape of each block of a row."""

    def __init__(self, shapes: dict[str, list[int]]) -> None:
        self.shapes = shapes
        self._slices = {}
        self.size = 0
        for name, shape in shapes.items():
            self._slices[name] = slice(self.size, self.size + prod(shape))
            self.size += prod(shape)
        self.row_bytes = 8 * self.size

    def split(self, rows: Floats) -> dict[str, Floats]:
        """Views of the blocks of one row or of a stack of rows."""
        return {
            name: rows[..., columns].reshape((*rows.shape[:-1], *self.shapes[name]))
            for name, columns in self._slices.items()
        }

    @retry_stale
    def read(self, path: Path, most: int) -> Floats:
        """The whole rows of a file, which a running branch may still be writing."""
        values = np.empty(min(path.stat().st_size // self.row_bytes, most) * self.size, "<f8")
        # np.fromfile would take a failed read for the end of the file.
        with path.open("rb") as stream:
            count = stream.readinto(values.data) // self.row_bytes
        rows = values[: count * self.size].reshape(-1, self.size)
        # Every row counts atoms. A crash can leave zeros for the last rows, from the middle of one on.
        is_written = np.asarray(rows.any(axis=1))
        if is_written.all():
            return rows
        first_blank = int(is_written.argmin())
        if is_written[first_blank:].any():
            raise DamagedFileError(path, f"row {first_blank} is blank")
        return rows[: max(0, first_blank - 1)]
