"""The temperature and the Irving-Kirkwood current of the baths' slabs and of the stretches between them."""

from collections.abc import Sequence

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM, KELVIN, WATT
from ipi_npi.measurements.kit import estimators
from ipi_npi.measurements.kit.estimators import FLUX_PARTS
from ipi_npi.measurements.kit.measurement import Averages, Measurement, Quantity, Section, labelled
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.statistics.estimates import Estimate, numbers
from ipi_npi.statistics.formatting import unbroken
from ipi_npi.store.manifest import Manifest


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._count, self._normal = len(setup.geometry.regions), setup.region_ruler.normal
        self.shapes = {"region_thermal": [self._count, 4], "flux": [self._count, len(FLUX_PARTS)]}
        if setup.geometry.layered:
            self.shapes["widths"] = [self._count]

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        if self._count:
            if "widths" in self.shapes:
                sums["widths"] += sample.region_widths
            labels = sample.region_labels
            estimators.add_by_label(sums["region_thermal"], labels, sample.thermal)
            estimators.add_by_label(
                sums["flux"], labels, estimators.flux_terms(sample.frame, self._normal)
            )


def _temperature_K(means: Blocks) -> Floats:
    return estimators.temperature(means["region_thermal"]) / KELVIN


class RegionFlux(Measurement):
    recorder = _Recorder

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._regions = manifest.geometry.regions
        self._names = [region.name for region in self._regions]
        self._widths = np.array([region.width for region in self._regions])
        self.means = ("region_thermal", "flux", *["widths"] * manifest.geometry.layered)

    def parts_W(self, means: Blocks) -> Floats:
        """(regions, parts), positive along the axis."""
        widths = means.get("widths", self._widths) * self.manifest.geometry.length
        return means["flux"] / widths[..., None] / WATT

    def _estimates(self, averages: Averages, index: int) -> dict[str, Estimate]:
        parts = averages(self.parts_W)
        return {
            "temperature_K": averages(_temperature_K)[index],
            "irving_kirkwood_W": averages(lambda means: self.parts_W(means)[..., :2].sum(axis=-1))[
                index
            ],
            **{f"{part}_W": parts[index, column] for column, part in enumerate(FLUX_PARTS)},
        }

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        return labelled("region_temperature_K", self._names, _temperature_K(series))

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        return [([f"the temperature of {name}" for name in self._names], _temperature_K)]

    def summary(self, averages: Averages) -> dict[str, object]:
        length = self.manifest.geometry.length / ANGSTROM
        regions = [
            {
                "name": region.name,
                "start_angstrom": region.low * length,
                "width_angstrom": region.width * length,
                "direction": region.direction,
                **numbers(self._estimates(averages, index)),
            }
            for index, region in enumerate(self._regions)
        ]
        return {"regions": regions}

    def sections(self, averages: Averages) -> list[Section]:
        rows = []
        for index, name in enumerate(self._names):
            own = self._estimates(averages, index)
            currents = (
                unbroken(own[f"{part}_W"], "W", True)
                for part in ("irving_kirkwood", "convective", "virial")
            )
            rows.append([name, unbroken(own["temperature_K"], "K"), *currents])
        aside = f"These currents are positive along +{self.manifest.geometry.axis}."
        if (
            self.manifest.geometry.paths
            == 2
            == sum(bool(region.direction) for region in self._regions)
        ):
            aside += " The cell is periodic, so heat takes two paths, with opposite signs, which share a bath's power."
        header = "Region", "Temperature", "Irving-Kirkwood", "Convective part", "Virial part"
        return [Section("Regions", rows, header, aside=aside)] if rows else []
