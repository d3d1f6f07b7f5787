"""Whether the baths acted where they were meant to: on some atoms, and inside their slabs."""

import contextlib
from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Arrays, Floats, Ints
from ipi_npi.base.errors import NPIError
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.rings.geometry import bath_regions, group_offset
from ipi_npi.rings.regions import Ruler
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import CHECKPOINT, START
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.states import bead_array

_STRAYED = 1.5 * ANGSTROM  # outside its slab
_NOTABLE_STRAYS = 0.1
_RUINOUS_STRAYS = 0.25
_NOTABLE_EMPTINESS = 0.05


@dataclass(frozen=True)
class Membership:
    """How well the baths kept to their slabs.

    Attributes:
        stray_share: Of the atoms that frozen or listed baths keep, the share that ended outside.
        empty_shares: For each bath by name, the share of the averaged time without a free atom.
    """

    stray_share: float
    empty_shares: dict[str, float]

    def why_no_slabs(self) -> str:
        """Return why the slabs no longer say where the baths are, or "" if they still do."""
        return _strays_in_words(self.stray_share) if self.stray_share > _RUINOUS_STRAYS else ""

    def why_no_current(self) -> str:
        """Return why there is no current if a bath was always empty, and "" otherwise."""
        for name, share in self.empty_shares.items():
            if share == 1:
                return _emptiness_in_words(name, share)
        return ""

    def doubts(self) -> list[Doubt]:
        """Return what makes the baths' current doubtful."""
        doubts = []
        if self.stray_share > _NOTABLE_STRAYS:
            text = _strays_in_words(self.stray_share)
            doubts.append(Doubt(Severity.MAY_BE_WRONG, text, "the baths have moved"))
        for name, share in self.empty_shares.items():
            if share > _NOTABLE_EMPTINESS:
                text = _emptiness_in_words(name, share)
                doubts.append(Doubt(Severity.MAY_BE_WRONG, text, "a bath was empty at times"))
        return doubts


class _Reducer(Reducer[Membership]):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._rows = 0
        self._empty_rows = np.zeros(len(manifest.baths))
        self._stray_shares: list[float] = []

    def note_branch(self, branch: BranchRows) -> None:
        steady = branch.blocks["bath_thermal"][self.manifest.schedule.first_steady_row :]
        self._rows += len(steady)
        self._empty_rows += (steady[..., estimators.FREEDOMS] == 0).sum(axis=0)

        keep_atoms = any(bath.keeps_its_atoms for bath in self.manifest.baths)
        if keep_atoms and self.manifest.geometry.regions:
            # A branch without a checkpoint that can be read still has its samples.
            with contextlib.suppress(OSError, NPIError):
                start = read_arrays(branch.folder / START)
                end = read_arrays(branch.folder / CHECKPOINT)
                self._stray_shares.append(self._share_of_strays(start, end))

    def _share_of_strays(self, start: Arrays, end: Arrays) -> float:
        labels = end["thermostat.labels"]
        baths = list(enumerate(self.manifest.baths))
        is_kept = np.isin(labels, [index for index, bath in baths if bath.keeps_its_atoms])
        is_listed = np.isin(labels, [index for index, bath in baths if bath.is_listed])
        if not is_kept.any():
            return 0.0
        # A frozen slab takes whole molecules, which stick out of it from the start.
        allowance = np.where(is_listed, 0, self._distances_outside(start, labels))
        strayed = self._distances_outside(end, labels) - allowance > _STRAYED
        return float(strayed[is_kept].mean())

    def _distances_outside(self, state: Arrays, labels: Ints) -> Floats:
        """Return how far each atom lies outside the slab of its bath."""
        geometry = self.manifest.geometry
        names = [bath.name for bath in self.manifest.baths]
        centres, half_widths = bath_regions(geometry.regions, names).T
        ruler = Ruler(state["cell"], geometry.axis, state["masses"])
        centroids = bead_array(state, "q").mean(axis=0).reshape(-1, 3)
        fractions = ruler.fractions(centroids)
        if geometry.anchor is not None:
            fractions = fractions - group_offset(fractions, labels, centres) + geometry.anchor
        from_centres = np.abs((fractions - centres[labels] + 0.5) % 1 - 0.5)
        return np.maximum(from_centres - half_widths[labels], 0) * ruler.length

    def reduce(self, run: Run) -> Membership:
        stray_share = float(np.mean(self._stray_shares)) if self._stray_shares else 0.0
        names = [bath.name for bath in self.manifest.baths]
        empty_shares = self._empty_rows / max(self._rows, 1)
        return Membership(stray_share, dict(zip(names, empty_shares.tolist(), strict=True)))


def _strays_in_words(share: float) -> str:
    loss = ""
    if share > _RUINOUS_STRAYS:
        loss = " So there is no Irving-Kirkwood current, flux or conductivity."
    return (
        f"The baths' frozen or listed groups have left their slabs: {share:.0%} of their atoms "
        "ended outside. The baths then act elsewhere, and neither the current nor the profile is "
        f"that between two slabs.{loss} Use <slab> with membership='following'."
    )


def _emptiness_in_words(name: str, share: float) -> str:
    loss = ", so there is no heat current" if share == 1 else ""
    return (
        f"Bath {name!r} was empty for {share:.0%} of the averaged time{loss}. Widen or move its "
        "slab."
    )


def _present(membership: Membership, run: Run) -> Presentation:
    return Presentation(warnings=membership.doubts() if run.has_averages else [])


MEASUREMENT = Measurement(reducer=_Reducer, present=_present)
