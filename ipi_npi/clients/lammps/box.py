"""Keeps LAMMPS's box equal to i-PI's cell, and the atoms inside it. Lengths are in the deck's unit."""

from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import NPIError
from ipi_npi.clients.lammps.deck_reader import Transcript

if TYPE_CHECKING:
    from lammps import lammps as Lammps


def is_tilted(cell: Floats) -> bool:
    """Angles of 90 degrees leave rounding errors off the diagonal."""
    return bool(np.abs(np.triu(cell, 1)).max() > 1e-7 * np.diag(cell).min())


def image_bits(lmp: "Lammps") -> int:
    """LAMMPS packs an atom's three image flags into one integer."""
    return 10 if lmp.extract_setting("imageint") == 4 else 21


class Box:
    """`placed` says that some force depends on where the atoms are, and not only on their distances."""

    def __init__(self, lmp: "Lammps", transcript: Transcript, placed: bool) -> None:
        self._lmp, self._transcript, self.placed = lmp, transcript, placed
        low, high, *_, periodicity, _ = lmp.extract_box()
        self._deck_low, self._deck_high = np.array(low), np.array(high)
        self._periodic = np.array(periodicity, bool)
        self._open = np.flatnonzero(~self._periodic)

    def fit(self, cell: Floats, positions: Floats) -> None:
        """Take the cell. Along an open axis, move and widen the box until it holds the atoms."""
        self._vectors = np.triu(cell) if is_tilted(cell) else np.diag(np.diag(cell))
        self._inverse = np.linalg.inv(self._vectors)
        self._origin = self._deck_low.copy()
        if self.placed:
            # Walls and regions were drawn for the deck's box, so the cell grows evenly around it.
            self._origin += (self._deck_high - self._deck_low - np.diag(cell)) / 2
        fractions = self._fractions(positions)
        for axis in self._open:
            low, high = fractions[:, axis].min(), fractions[:, axis].max()
            if low > 0 and high < 1:
                continue
            if high - low >= 1 and self._lmp.extract_global("kspace_style") not in (None, "none"):
                raise NPIError(
                    f"the atoms spread beyond the cell along {'xyz'[axis]}, where the deck is not periodic"
                )
            width = 1 if high - low < 1 else 2 * (high - low)
            self._origin += (low + high - width) / 2 * self._vectors[:, axis]
            self._vectors[:, axis] *= width
        self._inverse = np.linalg.inv(self._vectors)
        self.volume = float(np.diag(self._vectors).prod())

    def impose(self) -> None:
        lmp, vectors = self._lmp, self._vectors
        if len(self._open):
            lmp.command(
                "change_box all boundary "
                + " ".join("p" if flag else "f" for flag in self._periodic)
            )
        if is_tilted(vectors) and not lmp.extract_setting("triclinic"):
            lmp.command("change_box all triclinic")
            self._renew_kspace()
        bounds = zip("xyz", self._origin, self._origin + np.diag(vectors), strict=True)
        parts = [f"{axis} final {low:.17g} {high:.17g}" for axis, low, high in bounds]
        if lmp.extract_setting("triclinic"):
            tilts = {"xy": vectors[0, 1], "xz": vectors[0, 2], "yz": vectors[1, 2]}
            parts += [f"{name} final {tilt:.17g}" for name, tilt in tilts.items()]
        lmp.command(f"change_box all {' '.join(parts)} units box")

    def _renew_kspace(self) -> None:
        """A k-space solver keeps the kind of box that it was made in."""
        commands = [
            command
            for command in self._transcript.commands
            if command.words[0].startswith("kspace_")
        ]
        styles = [
            index for index, command in enumerate(commands) if command.words[0] == "kspace_style"
        ]
        for command in commands[styles[-1] :] if styles else []:
            self._lmp.command(command.text)

    def _fractions(self, positions: Floats) -> Floats:
        return (positions - self._origin) @ self._inverse.T

    def holds(self, positions: Floats) -> bool:
        if not len(self._open):
            return True
        fractions = self._fractions(positions)[:, self._open]
        return bool(fractions.min() > 0 and fractions.max() < 1)

    def nearest(self, positions: Floats, others: Floats) -> Floats:
        """The images that are closest to `others`."""
        return (
            positions
            - (np.rint((positions - others) @ self._inverse.T) * self._periodic) @ self._vectors.T
        )

    def folded(self, positions: Floats) -> tuple[Floats, Ints]:
        """The images inside the box, and the packed flags that lead back to `positions`."""
        images, bits = np.floor(self._fractions(positions)) * self._periodic, image_bits(self._lmp)
        flags = (images.astype(np.int64) + 2 ** (bits - 1)) % 2**bits
        return positions - images @ self._vectors.T, flags @ 2 ** (bits * np.arange(3))
