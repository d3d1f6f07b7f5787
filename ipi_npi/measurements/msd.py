"""The mean square displacement from the branch's start, and the diffusion coefficient, by species.

The displacement is each bead's. The coefficient is a sixth of the centroids' slope over the steady-state window:
the beads' has the same limit, but adds the noise of the rings' turning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, METRE, SECOND
from ipi_npi.measurements.kit.measurement import (
    MOST_IN_AN_ANSWER,
    Answer,
    Averages,
    Kind,
    Measurement,
    Quantity,
    labelled,
)
from ipi_npi.measurements.kit.plotting import (
    TIME_LABEL,
    Picture,
    band,
    legend_beside,
    new_figure,
    to_png,
)
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.estimates import Estimate, Number
from ipi_npi.statistics.formatting import listed, unbroken, with_error
from ipi_npi.store.manifest import Manifest

_BEADS, _CENTROIDS = 0, 1


@dataclass
class _Group:
    """The atoms of one species that one tag has chosen."""

    name: str
    species: str


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        rings, groups = setup.start.rings, []
        self._origin, self._members = setup.start.mode_positions.copy(), []
        for item in setup.of_kind(Diffusion.kinds):
            chosen = item.chosen(rings.names) & rings.mobile
            if not chosen.any():
                raise InputError(
                    "kind='msd' needs atoms that can move, but the chosen ones are fixed",
                    item.where(),
                )
            for species in rings.species:
                if (members := chosen & (np.array(rings.names) == species)).any():
                    groups.append(_Group(item.name, species))
                    self._members.append(members)
        if groups:
            self.shapes, self.legends = (
                {"msd": [len(groups), 2]},
                {"msd": list(map(asdict, groups))},
            )

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        # Positions are never folded into the cell, and the normal modes keep lengths.
        squares = ((sample.frame.mode_positions - self._origin) ** 2).sum(
            axis=1
        ) / sample.frame.rings.nbeads
        row["msd"][:, _BEADS] = [squares[members].sum(axis=1).mean() for members in self._members]
        row["msd"][:, _CENTROIDS] = [squares[members, 0].mean() for members in self._members]


class Diffusion(Measurement):
    recorder = _Recorder
    kinds = {
        "msd": Kind(
            "their mean square displacement, with the diffusion coefficient of each species",
            ("atoms", "species"),
        )
    }

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._groups = manifest.legend("msd", _Group)
        self._keys = [f"{group.name}_angstrom2.{group.species}" for group in self._groups]
        self._labels = [
            f"diffusion coefficient of {group.species} in {group.name}" for group in self._groups
        ]
        self.rates = {"spreading": "msd"} if self._groups else {}

    def _coefficients_m2_per_s(self, means: Blocks) -> Floats:
        return means["spreading"][..., _CENTROIDS] / 6 * SECOND / METRE**2

    def _estimates(self, averages: Averages) -> list[tuple[_Group, Estimate]]:
        return [
            (group, averages(self._coefficients_m2_per_s)[index])
            for index, group in enumerate(self._groups)
        ]

    def planned(self) -> list[str]:
        return [f"observable: {key}" for key in self._keys]

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        return (
            labelled("observable", self._keys, blocks["msd"][..., _BEADS] / ANGSTROM**2)
            if self._groups
            else {}
        )

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return (
            [([f"the {label}" for label in self._labels], self._coefficients_m2_per_s)]
            if self._groups
            else []
        )

    def summary(self, averages: Averages) -> dict[str, object]:
        by_name: dict[str, dict[str, Number | None]] = {}
        for group, estimate in self._estimates(averages):
            by_name.setdefault(group.name, {})[group.species] = estimate.to_json()
        return {"diffusion_m2_per_s": by_name} if by_name else {}

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {
            f"diffusion_m2_per_s.{group.name}.{group.species}": value
            for group, value in self._estimates(averages)
        }

    def warnings(self, averages: Averages) -> Iterator[str]:
        if self._groups and averages.known and not self.manifest.schedule.discard:
            yield "The diffusion coefficient includes the first, ballistic motion. Set <discard> to leave that out."

    def answer(self, averages: Averages) -> Answer | None:
        several = len({group.name for group in self._groups}) > 1
        phrases = {
            key: f"{unbroken(value.times(1e9), '× 10⁻⁹ m²/s')} for {group.species}"
            + f" in {group.name}" * several
            for group, (key, value) in zip(
                self._groups, self.compared(averages).items(), strict=True
            )
            if value
        }
        keys = list(phrases)[:MOST_IN_AN_ANSWER]
        return (
            Answer(f"the diffusion coefficient is {listed([phrases[key] for key in keys])}", keys)
            if keys
            else None
        )

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        values = (
            with_error(value.times(1e9), "× 10⁻⁹ m²/s") for _, value in self._estimates(averages)
        )
        return [(f"The {label}", value) for label, value in zip(self._labels, values, strict=True)]

    def pictures(self, averages: Averages) -> list[Picture]:
        courses, time_ps = averages.courses_of("observable"), averages.time_ps
        if not courses.keys() & self._keys:
            return []
        figure, (axis,) = new_figure(1, height=3.2)
        window = slice(self.manifest.schedule.first_steady_row - 1, None)
        for key, (group, coefficient) in zip(self._keys, self._estimates(averages), strict=True):
            band(axis, time_ps, courses[key], f"{group.name}: {group.species}")
            if coefficient:
                line = (
                    6e8 * coefficient.mean * time_ps[window]
                )  # a square metre a second is 1e8 Å²/ps
                axis.plot(
                    time_ps[window],
                    line + np.nanmean(courses[key].mean[window] - line),
                    "k--",
                    linewidth=0.8,
                )
        axis.set(
            xlabel=TIME_LABEL,
            ylabel="Mean square displacement (Å²)",
            xlim=(0, None),
            ylim=(0, None),
        )
        legend_beside(axis)
        caption = "Displacement from the branch point, with one standard error. Dashed lines have the slope 6 D."
        return [Picture("msd", caption, to_png(figure))]
