"""The temperature and the Irving-Kirkwood current of each region.

The regions are the baths' slabs, and the stretches between them.
"""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM, KELVIN, WATT
from ipi_npi.measurements.kit import carried, estimators
from ipi_npi.measurements.kit.estimators import (
    CENTROID_FLUX,
    CONVECTIVE,
    FLUX_PARTS,
    SPRINGS,
    VIRIAL,
)
from ipi_npi.measurements.kit.internal_flow import InternalFlow, is_worth_averaging
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run, labelled
from ipi_npi.measurements.kit.presentation import Presentation, Section
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.rings.geometry import Geometry, Region
from ipi_npi.statistics.formatting import unbroken
from ipi_npi.statistics.quantity import Quantity
from ipi_npi.store.manifest import Manifest


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._count = len(setup.geometry.regions)
        self._normal = setup.region_ruler.normal
        self.shapes = {
            "region_thermal": [self._count, estimators.THERMAL_TERMS],
            "flux": [self._count, len(FLUX_PARTS)],
        }
        if setup.geometry.layered:
            self.shapes["widths"] = [self._count]
        self._kinds = setup.kinds
        if self._count and setup.records("carried"):
            self.shapes["carried"] = [self._count, int(self._kinds.max()) + 1, carried.TERMS]

        sample_stride = setup.schedule.sample_stride
        is_noisy = is_worth_averaging(setup.start.rings, sample_stride)
        if self._count and is_noisy and setup.records("convective_correction"):
            self.shapes["convective_correction"] = [self._count, 1]
            self._internal_flow = InternalFlow(setup.start.rings, self._normal, sample_stride)
            self.glance_stride = self._internal_flow.stride
            self.state = self._internal_flow.state

    def glance(self, mode_momenta: Floats) -> None:
        self._internal_flow.glance(mode_momenta)

    def add(self, sample: Sample, sums: dict[str, Floats]) -> None:
        if self._count == 0:
            return
        if "widths" in self.shapes:
            sums["widths"] += sample.region_widths
        regions = sample.region_labels
        flux, ring_means = estimators.flux_and_carried_terms(sample.frame, self._normal)
        estimators.add_by_label(sums["region_thermal"], regions, sample.thermal)
        estimators.add_by_label(sums["flux"], regions, flux)
        if "carried" in self.shapes:
            # An atom that is in no region keeps a negative label.
            _, kinds, terms = self.shapes["carried"]
            labels = regions * kinds + self._kinds
            estimators.add_by_label(sums["carried"].reshape(-1, terms), labels, ring_means)
        if "convective_correction" in self.shapes:
            correction = self._internal_flow.correction(sample.frame.mode_momenta)
            estimators.add_by_label(sums["convective_correction"], regions, correction[:, None])


def current_W(sums: Floats, means: Blocks, geometry: Geometry) -> Floats:
    """Turn sums over each region's atoms, shaped (..., regions), into currents along the axis.

    Each is divided by the region's width. In a layered system that is the measured length that
    its atoms stand for.
    """
    if geometry.layered:
        fractions = means["widths"]
    else:
        fractions = np.array([region.width for region in geometry.regions])
    return sums / (fractions * geometry.length) / WATT


def flux_parts_W(means: Blocks, geometry: Geometry, by_rows: bool = False) -> Floats:
    """Return the parts of each region's heat current, shaped (..., regions, parts).

    Args:
        means: The steady-state means, or one branch's rows.
        geometry: The regions.
        by_rows: Whether they are rows. Energies then count from their means over the branch. The
            mean stress stays in, since that of a short branch would hold a part of the current.
    """
    flux = means["flux"].copy()
    if "convective_correction" in means:
        flux[..., CONVECTIVE] += means["convective_correction"][..., 0]
    # Rows of the first releases lack the sums that tell what moving matter carries.
    if "carried" in means:
        sums = means["carried"]
        reference = sums.mean(axis=0) if by_rows else sums
        work = 0.0 if by_rows else carried.work(sums)
        of_beads = carried.enthalpy(sums, reference, carried.ENERGY, carried.PRESSURE)
        of_rings = carried.enthalpy(sums, reference, carried.ENERGY, carried.CENTROID_PRESSURE)
        flux[..., CONVECTIVE] -= of_beads
        flux[..., VIRIAL] -= work
        flux[..., SPRINGS] -= carried.spring_energy(sums, reference)
        flux[..., CENTROID_FLUX] -= of_rings + work
    parts = [current_W(flux[..., part], means, geometry) for part in range(len(FLUX_PARTS))]
    return np.stack(parts, axis=-1)


def _whole_parts_only(parts_W: Floats) -> Floats:
    """Leave out the centroids' flux where it lacks its virial part, as on the energies' route."""
    whole = parts_W.copy()
    whole[..., CENTROID_FLUX][np.isnan(parts_W[..., VIRIAL])] = np.nan
    return whole


def _temperature_K(means: Blocks) -> Floats:
    return estimators.temperature(means["region_thermal"]) / KELVIN


@dataclass(frozen=True)
class RegionFlux:
    """One region in the steady state. Its currents are positive along the axis.

    Attributes:
        region: Where it lies.
        temperature_K: The kinetic temperature of its atoms.
        irving_kirkwood_W: The energy current through it.
        parts_W: The parts of that current, in the order of FLUX_PARTS.
    """

    region: Region
    temperature_K: Quantity
    irving_kirkwood_W: Quantity
    parts_W: Quantity


class _Reducer(Reducer[list[RegionFlux]]):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self.means = ("region_thermal", "flux")
        if manifest.geometry.layered:
            self.means += ("widths",)
        for block in ("carried", "convective_correction"):
            if block in manifest.layout:
                self.means += (block,)

    def courses(self, branch: BranchRows) -> dict[str, Floats]:
        names = [region.name for region in self.manifest.geometry.regions]
        return labelled("region_temperature_K", names, _temperature_K(branch.series))

    def reduce(self, run: Run) -> list[RegionFlux]:
        geometry = self.manifest.geometry
        temperatures = run.average(_temperature_K)
        parts = run.average(lambda means: flux_parts_W(means, geometry)).then(_whole_parts_only)
        currents = parts.then(estimators.irving_kirkwood)
        return [
            RegionFlux(region, temperatures[index], currents[index], parts[index])
            for index, region in enumerate(geometry.regions)
        ]


def _present(fluxes: list[RegionFlux], run: Run) -> Presentation:
    geometry = run.manifest.geometry
    return Presentation(
        summary={"regions": [_summary(flux, geometry) for flux in fluxes]},
        sections=[_section(fluxes, geometry)] if fluxes else [],
    )


def _summary(flux: RegionFlux, geometry: Geometry) -> dict[str, object]:
    length_angstrom = geometry.length / ANGSTROM
    keys: dict[str, object] = {
        "name": flux.region.name,
        "start_angstrom": flux.region.low * length_angstrom,
        "width_angstrom": flux.region.width * length_angstrom,
        "direction": flux.region.direction,
        "temperature_K": flux.temperature_K,
        "irving_kirkwood_W": flux.irving_kirkwood_W,
    }
    for index, part in enumerate(FLUX_PARTS):
        keys[f"{part}_W"] = flux.parts_W[index]
    return keys


def _section(fluxes: list[RegionFlux], geometry: Geometry) -> Section:
    header = ["Region", "Temperature", "Irving-Kirkwood", "Convective part", "Virial part"]
    rows = [
        [
            flux.region.name,
            unbroken(flux.temperature_K, "K"),
            unbroken(flux.irving_kirkwood_W, "W", prefixed=True),
            unbroken(flux.parts_W[CONVECTIVE], "W", prefixed=True),
            unbroken(flux.parts_W[VIRIAL], "W", prefixed=True),
        ]
        for flux in fluxes
    ]
    aside = f"These currents are positive along +{geometry.axis}."
    stretches = [region for region in geometry.regions if region.direction]
    if geometry.paths == 2 and len(stretches) == 2:
        aside += (
            " The cell is periodic, so heat takes two paths, with opposite signs, which share a "
            "bath's power."
        )
    if fluxes[0].parts_W[CONVECTIVE].is_known and not fluxes[0].parts_W[VIRIAL].is_known:
        aside += " Per-atom energies give the mean current of the paths, and not each region's."
    return Section("Regions", rows, header, aside=aside)


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
