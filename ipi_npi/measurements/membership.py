"""Whether the baths acted where they were meant to. The heat current's measurement consults this."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Arrays, Blocks, Floats
from ipi_npi.base.errors import NPIError
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit import estimators
from ipi_npi.rings.geometry import bath_regions, group_offset
from ipi_npi.rings.regions import Ruler
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import CHECKPOINT, START
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.states import bead_array

_STRAYED = 1.5 * ANGSTROM
_NOTABLE_SHARE, _RUINOUS_SHARE = 0.1, 0.25


class Membership:
    def __init__(self, manifest: Manifest) -> None:
        self._baths, self._geometry = manifest.baths, manifest.geometry
        self._first_row = manifest.schedule.first_steady_row
        self._rows, self._empty_rows = 0, np.zeros(len(self._baths))
        self._strays: list[float] = []

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        freedoms = blocks["bath_thermal"][self._first_row :, :, estimators.FREEDOMS]
        self._rows += len(freedoms)
        self._empty_rows += (freedoms == 0).sum(axis=0)
        if self._geometry.regions and any(bath.keeps_its_atoms for bath in self._baths):
            # A branch without a checkpoint that can be read still has its samples.
            with contextlib.suppress(OSError, NPIError):
                self._strays.append(
                    self._share_of_strays(read_arrays(task / START), read_arrays(task / CHECKPOINT))
                )

    def _share_of_strays(self, start: Arrays, end: Arrays) -> float:
        geometry, labels = self._geometry, end["thermostat.labels"]
        centres, reach = bath_regions(geometry.regions, [bath.name for bath in self._baths]).T
        ruler = Ruler(end["cell"], geometry.axis, end["masses"])

        def outside(state: Arrays) -> Floats:
            fractions = ruler.fractions(bead_array(state, "q").mean(axis=0).reshape(-1, 3))
            if geometry.anchor is not None:
                fractions = fractions - group_offset(fractions, labels, centres) + geometry.anchor
            return (np.abs((fractions - centres[labels] + 0.5) % 1 - 0.5) - reach[labels]).clip(
                0
            ) * ruler.length

        kept, listed = (
            np.array([getattr(bath, name) for bath in self._baths] + [False])[labels]
            for name in ("keeps_its_atoms", "is_listed")
        )
        # A frozen slab takes whole molecules, which stick out of it from the start.
        moved = outside(end) - np.where(listed, 0, outside(start))
        return float((moved[kept] > _STRAYED).mean()) if kept.any() else 0.0

    @property
    def _share(self) -> float:
        return float(np.mean(self._strays)) if self._strays else 0.0

    @property
    def has_mixed(self) -> bool:
        return self._share > _RUINOUS_SHARE

    @property
    def a_bath_is_empty(self) -> bool:
        return bool(self._rows and (self._empty_rows == self._rows).any())

    def warnings(self) -> Iterator[str]:
        if self._share > _NOTABLE_SHARE:
            loss = " So there is no Irving-Kirkwood current, flux or conductivity." * self.has_mixed
            yield (
                f"The baths' frozen or listed groups have left their slabs: {self._share:.0%} of their atoms ended "
                "outside. The baths then act elsewhere, and neither the current nor the profile is that between two "
                f"slabs.{loss} Use <slab> with membership='following'."
            )
        for bath, empty in zip(self._baths, self._empty_rows, strict=True):
            if empty > _NOTABLE_SHARE / 2 * self._rows:
                loss = ", so there is no heat current" * bool(empty == self._rows)
                yield (
                    f"Bath {bath.name!r} was empty for {empty / self._rows:.0%} of the averaged time{loss}. Widen "
                    "or move its slab."
                )
