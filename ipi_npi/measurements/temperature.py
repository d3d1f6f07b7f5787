"""The kinetic temperature and the density, in bins along the axis and by species."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM, KELVIN
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.measurement import Answer, Averages, Measurement, Quantity
from ipi_npi.measurements.kit.plotting import (
    Picture,
    band,
    legend_beside,
    new_figure,
    points,
    shade_baths,
    to_png,
)
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.estimates import Estimate, to_list
from ipi_npi.statistics.formatting import unbroken, with_error
from ipi_npi.store.manifest import Manifest

Columns = dict[str, list[float | None]]


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        rings, self._bins = setup.start.rings, setup.geometry.bins
        species = rings.species
        self._first_bin = np.array([species.index(name) for name in rings.names]) * self._bins
        self.shapes = {"profile": [len(species), self._bins, 4]}

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        bins = estimators.bin_labels(sample.fractions, self._bins)
        estimators.add_by_label(
            sums["profile"].reshape(-1, 4), self._first_bin + bins, sample.thermal
        )


class Temperature(Measurement):
    recorder = _Recorder
    means = ("profile",)

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._geometry = geometry = manifest.geometry
        self.bin_fractions = (np.arange(geometry.bins) + 0.5) / geometry.bins
        self.positions_angstrom = self.bin_fractions * geometry.length / ANGSTROM

    def whole_K(self, means: Blocks) -> Floats:
        return estimators.temperature(means["profile"].sum(axis=(-3, -2))) / KELVIN

    def profile_K(self, means: Blocks, column: int = estimators.BEADS) -> Floats:
        return estimators.temperature(means["profile"].sum(axis=-3), column) / KELVIN

    def centroid_profile_K(self, means: Blocks) -> Floats:
        return self.profile_K(means, estimators.CENTROID)

    def _species_K(self, means: Blocks, column: int = estimators.BEADS) -> Floats:
        return estimators.temperature(means["profile"], column) / KELVIN

    def _species_per_angstrom(self, means: Blocks) -> Floats:
        return (
            means["profile"][..., estimators.ATOMS]
            * self._geometry.bins
            * ANGSTROM
            / self._geometry.length
        )

    def _columns(self, averages: Averages) -> tuple[Columns, dict[str, Columns]]:
        """Of all atoms, and of each species."""
        whole = (
            self.profile_K,
            self.centroid_profile_K,
            lambda means: self._species_per_angstrom(means).sum(axis=-2),
        )
        each = (
            self._species_K,
            partial(self._species_K, column=estimators.CENTROID),
            self._species_per_angstrom,
        )
        by_species = [averages(quantity) for quantity in each]
        return (
            {
                "position_angstrom": self.positions_angstrom.tolist(),
                **_named(*map(averages, whole)),
            },
            {
                name: _named(*(column[k] for column in by_species))
                for k, name in enumerate(self.manifest.species)
            },
        )

    def condensed(self, series: Blocks) -> Blocks:
        return {"profile": series["profile"].sum(axis=(1, 2), keepdims=True)}

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        return {"temperature_K": self.whole_K(series)}

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return [(["the temperature"], self.whole_K)]

    def summary(self, averages: Averages) -> dict[str, object]:
        whole, species = self._columns(averages)
        profile = {"axis": self._geometry.axis, **whole, "species": species}
        return {"temperature_K": averages(self.whole_K).to_json(), "profile": profile}

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        return {"temperature_K": difference(self.whole_K).to_json()}

    def warnings(self, averages: Averages) -> Iterator[str]:
        if averages.known and not np.isfinite(averages(self.profile_K).mean).all():
            yield "Some bins of the profile held no atom that can move, so they have no temperature."

    def answer(self, averages: Averages) -> Answer | None:
        mean = averages(self.whole_K)
        return (
            Answer(f"the mean temperature is {unbroken(mean, 'K')}", is_last_resort=True)
            if mean
            else None
        )

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        has_current = self._geometry.hot and averages.known
        return [] if has_current else [("Temperature", with_error(averages(self.whole_K), "K"))]

    def tables(self, averages: Averages) -> dict[str, Mapping[str, Sequence[object]]]:
        columns, species = self._columns(averages)
        columns |= {
            f"{key}[{name}]": column for name, own in species.items() for key, column in own.items()
        }
        return {"profile.csv": columns}

    def pictures(self, averages: Averages) -> list[Picture]:
        if not averages(self.whole_K):
            return []
        x, densities = self.positions_angstrom, averages(self._species_per_angstrom)
        figure, (upper, lower) = new_figure(2)
        points(upper, x, averages(self.profile_K), "all beads", "black")
        if self.manifest.nbeads > 1:
            points(upper, x, averages(self.centroid_profile_K), "centroids", "#e08e0b")
        for index, name in enumerate(self.manifest.species):
            band(lower, x, densities[index], name)
        upper.set_ylabel("Temperature (K)")
        lower.set(
            xlabel=f"{self._geometry.axis} (Å)",
            ylabel="Atoms per Å",
            ylim=(0, 1.3 * lower.get_ylim()[1]),
        )
        for axis in (upper, lower):
            shade_baths(axis, self.manifest)
            legend_beside(axis)
        colours = " Red marks hot baths and blue cold ones." if self._geometry.regions else ""
        return [
            Picture(
                "profile",
                f"Steady-state temperature and density along the axis.{colours}",
                to_png(figure),
            )
        ]


def _named(beads: Estimate, centroid: Estimate, density: Estimate) -> Columns:
    return {
        "temperature_K": to_list(beads.mean),
        "sem_K": to_list(beads.sem),
        "centroid_temperature_K": to_list(centroid.mean),
        "centroid_sem_K": to_list(centroid.sem),
        "atoms_per_angstrom": to_list(density.mean),
        "atoms_sem_per_angstrom": to_list(density.sem),
    }
